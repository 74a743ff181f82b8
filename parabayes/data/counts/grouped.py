"""What tables of counts and of their summaries share: named groups, and facts about each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError, listing
from parabayes._types import Bools
from parabayes.data.table import Parts, Table


@dataclass(frozen=True, kw_only=True, eq=False)
class Grouped(Table):
    groups: tuple[str, ...]
    """Names as typed, in the order of first appearance."""

    traits: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The file's other columns that hold one value a group, as text; empty where missing."""

    varying: tuple[str, ...] = ()
    """The file's other columns that vary within a group, kept by name for messages."""


def trait(table: Grouped, column: str) -> tuple[str, ...]:
    """Each group's value in one of the file's other columns."""
    wanted = column.strip().casefold()
    for name, values in table.traits.items():
        if name.casefold() == wanted:
            return values
    if wanted == "group":
        return table.groups
    if wanted in (name.casefold() for name in table.varying):
        raise InputError(
            f"{table.source}: column {column!r} varies within a group. Make it part of the "
            f"group, as in --column group=village+{column}."
        )
    known = listing(table.traits) or "none"
    raise InputError(f"{table.source}: no column {column!r}. Columns that group: {known}.")


def kept_fields(table: Grouped, groups: Iterable[str]) -> tuple[Bools, dict[str, Any]]:
    """For each group whether it is one of these, and the fields of a table of those alone."""
    if unknown := sorted((wanted := set(groups)).difference(table.groups)):
        raise InputError(
            f"{table.source}: no group {unknown[0]!r}. The groups: {listing(table.groups)}."
        )
    kept = np.array([name in wanted for name in table.groups])
    traits = {name: tuple(compress(values, kept)) for name, values in table.traits.items()}
    return kept, {"groups": tuple(compress(table.groups, kept)), "traits": traits}


def group_parts(table: Grouped) -> Parts:
    traits = [(name, value) for name, values in table.traits.items() for value in values]
    return {
        "groups": pd.DataFrame({"name": table.groups}, dtype=str),
        "traits": pd.DataFrame(traits, columns=["column", "value"], dtype=str),
        "varying": pd.DataFrame({"column": table.varying}, dtype=str),
    }


def groups_from_parts(parts: Parts) -> dict[str, Any]:
    traits = parts["traits"].groupby("column", sort=False)["value"]
    return {
        "groups": tuple(parts["groups"]["name"]),
        "traits": {name: tuple(values) for name, values in traits},
        "varying": tuple(parts["varying"]["column"]),
    }
