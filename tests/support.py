"""Helpers that tests share."""

from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).parents[2] / "shared"


def field(name):
    """A real survey from `../shared/field/`, which is not ours to copy into the project."""
    path = SHARED / "field" / name
    if not path.exists():
        pytest.skip(f"other people's data, not in this checkout: ../shared/field/{name}")
    return path


def row(results, quantity, method="bayes", group=None, **keys):
    """The one row of a results table with this key. Keys that are left out must be empty."""
    chosen = (results["quantity"] == quantity) & (results["method"] == method)
    for column in ["group", *results.columns[8:]]:
        value = group if column == "group" else keys.get(column)
        if value is not None:
            chosen &= results[column] == value
        elif column == "group" or chosen.sum() > 1:
            chosen &= results[column].isna()
    assert chosen.sum() == 1, f"{chosen.sum()} rows for {quantity}, {method}, {group}, {keys}"
    return results[chosen].iloc[0]


def monte_carlo_error(chains):
    """The standard error of the mean of draws laid out as chains × draws."""
    from arviz_stats.base import array_stats

    return float(array_stats.mcse(np.asarray(chains), chain_axis=0, draw_axis=1))
