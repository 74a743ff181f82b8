"""What the studies of counts share."""

from typing import Any

import pandas as pd

from parabayes._numbers import figure
from parabayes.data.bundled.catalogue import DATASETS, PUBLISHED
from parabayes.inference.results import pick
from parabayes.report.document import Block, Bullets, Heading

type Row = pd.Series[Any]


def holds(row: Row, value: float) -> bool:
    """Whether a row's interval holds the value."""
    return bool(row["lower"] <= value <= row["upper"])


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {figure(p, digits=2)}"


def lead(comparison: pd.DataFrame, one: str, other: str) -> tuple[float, float]:
    """How far the first of two compared runs leads the second in elpd, with the standard error."""
    rows = [pick(comparison, "elpd_diff", run=it) for it in (one, other)]
    return rows[0]["estimate"] - rows[1]["estimate"], max(it["sd"] for it in rows)


def with_error(difference: tuple[float, float]) -> str:
    return f"{abs(difference[0]):.1f} (SE {difference[1]:.1f})"


def errata(*names: str) -> list[Block]:
    known = DATASETS | PUBLISHED
    items = dict.fromkeys(it for name in names for it in known[name].errata)
    return [Heading("Errata"), Bullets(list(items))]


def beside_published(printed: pd.DataFrame, recomputed: pd.DataFrame) -> pd.DataFrame:
    """Printed estimates of k, each beside the same method's recomputed one."""
    ours = recomputed[recomputed["quantity"] == "k"][["group", "method", "estimate", "sd"]]
    both = printed[["group", "method", "k", "k_sd"]].merge(ours, on=["group", "method"])
    names = ["group", "method", "published_k", "published_sd", "recomputed_k", "recomputed_sd"]
    return both.set_axis(names, axis=1)
