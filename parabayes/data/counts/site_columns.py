"""Whether a file holds summaries of sites, and which of its columns hold what."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes.data.reading.cells.column import trim
from parabayes.data.reading.cells.grid import HEAD, Grid
from parabayes.data.reading.cells.numbers import parse
from parabayes.data.reading.layout import Layout, under_header
from parabayes.data.reading.roles import (
    OF_SITES,
    fold,
    is_derived,
    named,
    quote,
    quoted,
    roles_of,
    words,
)

AMOUNTS = ("total", "abundance", "intensity", "mean", "count")
"""What gives a site's total, the best first. The last two leave open what they are."""

POSITIVES = ("positive", "percent", "proportion", "prevalence")

ROLES = ("examined", *POSITIVES, *AMOUNTS, "group", "volume")

_NOT_ARITHMETIC = re.compile(
    r"geom|williams|median|(?<![a-z])([gw]m(i|ec|fd?)?|geo|log\d*|ln)(?![a-z])"
)
_SPREAD = re.compile(r"\b(sd|se|sem|ci|cl|std|error|deviation|var|variance|lower|upper|min|max)\b")
_FILLER = re.compile(r"\b(arithmetic|arithmetique|am|of|de|des|d|no|number|count|counts|load)\b")
_QUALIFIERS = {
    "total": "total|sum|somme",
    "abundance": "(mean )?abundance|(mean|average)( .+)? (all|examined)( hosts)?",
    "intensity": "(mean )?intensity|positive mean|(mean|average)( .+)? (positives?|infected)",
    "mean": "mean|average|avg|moyenne",
}
_SHARE = re.compile(r"\b(percent(age)?|pct|perc|pour ?cent(age)?|proportion|rate)\b")


def holds_sites(grid: Grid) -> bool:
    """Printed summaries have their ones, rows of hosts a count, and printed tables classes."""
    chosen = {role for role, header in grid.reading.columns.items() if header}
    if chosen.intersection(OF_SITES):
        return True
    if chosen.difference(ROLES) or "count" in chosen:
        return False
    layout = under_header(grid, ROLES)
    found = _candidates(layout.headers, grid.reading.columns)
    classes = [it for it in layout.headers if it[:1].isdigit() or roles_of(it, ["low", "high"])]
    printed = any(roles_of(it, ["ones"]) for it in layout.headers)
    if printed or (len(classes) > 1 and "examined" not in found) or len(classes) > 2:
        return False
    if not found.keys() & set(POSITIVES):
        return False
    if "count" in found:
        return "examined" in found and _each_row_is_a_site(layout, found)
    means = ("intensity", "mean", "other average") if "examined" in found else ()
    return bool(found.keys() & {"total", "abundance", *means})


def columns_of(grid: Grid) -> dict[str, str]:
    """Role to header, with one of the `POSITIVES` and one of the `AMOUNTS` alone."""
    given = dict(grid.reading.columns)
    found = _candidates(under_header(grid, ROLES).headers, given)
    for roles, what in ((POSITIVES, "the positives"), (AMOUNTS, "the parasites")):
        chosen = [role for role in roles if given.get(role)]
        if len(chosen) > 1:
            raise InputError(
                f"{grid.source}: --column names both {chosen[0]} and {chosen[1]}. Give one."
            )
        role = next((it for it in [*chosen, *roles] if it in found), None)
        headers = found[role] if role else found.get("other average", []) * (roles is AMOUNTS)
        if headers and roles is AMOUNTS and _NOT_ARITHMETIC.search(fold(headers[0])):
            raise InputError(
                f"{grid.source}: {quote(headers[0])} looks like a geometric mean, a median or a "
                "mean of logs. k follows from each site's total, which only an arithmetic mean "
                "gives: the others lie below it, by an amount that itself depends on k. Give that "
                "mean, or the total; if this column is one, rename it."
            )
        if not role:
            flags = ", ".join(f"{it}=HEADER" for it in roles[:3])
            raise InputError(
                f"{grid.source}: no column for {what} at each site. Name it with --column, as one "
                f"of {flags}."
            )
        if len(headers) > 1:
            raise InputError(
                f"{grid.source}: more than one column could give {what}: {quoted(headers)}. "
                f"Choose with --column {'total' if role == 'count' else role}=HEADER."
            )
        given |= dict.fromkeys(roles, "") | {role: headers[0]}
    return given


def _candidates(headers: Sequence[str], chosen: Mapping[str, str]) -> dict[str, list[str]]:
    found = {role: [header] for role, header in chosen.items() if header}
    taken = {headers[at] for it in chosen.values() for at in named(it, headers)}
    for header in headers:
        if header not in taken and (role := _role(header)) and role not in chosen:
            found.setdefault(role, []).append(header)
    return found


def _role(header: str) -> str | None:
    spelled = words(header)
    if len(header) > 100 or _SPREAD.search(spelled):
        return None
    if _NOT_ARITHMETIC.search(fold(header)):
        return "other average"
    if spelled in ("percent", "proportion"):
        return spelled
    bare = _SHARE.sub("", spelled).strip()
    if roles_of(bare, ["prevalence"]) or (
        roles_of(bare, ["positive"]) and (bare != spelled or "%" in header)
    ):
        return "prevalence"
    if is_derived(header):
        return None
    for role, qualifier in _QUALIFIERS.items():
        if found := re.search(rf"\b(?:{qualifier})\b", spelled):
            rest = " ".join(_FILLER.sub("", spelled.replace(found[0], "")).split())
            if rest in ("", "burden") or roles_of(rest, ["count"]):
                return role
    return next(iter(roles_of(header, ROLES)), None)


def _each_row_is_a_site(layout: Layout, found: Mapping[str, list[str]]) -> bool:
    """Beside a host's count may stand its result, or its site's figures again and again."""
    rows = layout.body.iloc[:HEAD]
    cells = pd.DataFrame(
        {
            role: trim(rows[at])
            for role in ("examined", *POSITIVES, "group")
            if role in found
            for at in named(found[role][0], layout.headers)[:1]
        }
    )
    if "examined" not in cells or len(cells.drop_duplicates()) <= len(cells) / 2:
        return False
    # `count, n, percent` is a frequency table, unless each row has a name to itself.
    named_once = "group" in cells and not cells["group"][cells["group"] != ""].duplicated().any()
    if roles_of(found["examined"][0], ["frequency"]) and not named_once:
        return False
    several = "positive" not in cells or (parse(cells["positive"], ".") > 1).any()
    return bool(several and np.mean(parse(cells["examined"], ".") > 1) > 0.5)
