"""The paper's arithmetic: the figures in its text, and its Tables 2 to 4 and 6."""

from typing import Any

import numpy as np
import pandas as pd

from parabayes._types import Floats
from parabayes.data.bundled.catalogue import published
from parabayes.data.counts.table import class_label
from parabayes.inference.counts.classical.truncated_moments import efficiency
from parabayes.inference.counts.planning import CarrierLaw, plan
from parabayes.inference.results import pick
from parabayes.models.counts.design import Design
from parabayes.models.counts.printed import printed_figure
from parabayes.models.counts.specification import Truncated
from parabayes.models.families.negative_binomial import NEGATIVE_BINOMIAL
from parabayes.models.kernels.classes import Classes
from parabayes.report.document import Finding
from parabayes.studies import printed, verdicts
from parabayes.studies.laws import likelihood_of, log_normal_frequencies
from parabayes.studies.tahiti.runs import PUBLISHED_K

POOLED_BY = ("moments", "brass", "method-c")


def matched_law(positive_mean: Floats) -> CarrierLaw:
    """The paper's: k = 0.3, and this mean among the positives."""
    k = (np.full_like(positive_mean, PUBLISHED_K),)
    log_mean = NEGATIVE_BINOMIAL.log_mean(np.log(positive_mean - 1), k)
    return CarrierLaw(NEGATIVE_BINOMIAL, log_mean, k)


def figures(fixed: pd.DataFrame, classical: pd.DataFrame) -> pd.DataFrame:
    """Those of the text, from the classical results with the paper's k, and with a free k."""

    def matched(quantity: str, group: str) -> float:
        return float(pick(fixed, quantity, "moments", group)["estimate"])

    def planned(quantity: str, law: str | None = None, **given: Any) -> float:
        results = plan(k=PUBLISHED_K, **given)
        keys = {"law": law} if law else {}
        return float(pick(results, quantity, "theory", **keys)["estimate"])

    scales = {"mean": 1, "detection": 100, "missed": 1}
    found = {it: pick(classical, "k", it)["estimate"] for it in POOLED_BY}
    for year in ("1950", "1964"):
        found |= {f"{it} {year}": by * matched(it, f"Vairao {year}") for it, by in scales.items()}
    found["volume ratio"] = found["mean 1950"] / found["mean 1964"]
    iripau = {it: matched(it, "Iripau 1972 20 mm3") for it in scales}
    positives = iripau["missed"] * iripau["detection"] / (1 - iripau["detection"])
    found["two drops"] = planned(
        "positives", "shared", mean=iripau["mean"], positives=positives, volume_ratio=2
    )
    found["detection at median 10"] = 100 * planned("detection", median=10)
    for mean in (9, 45):
        for it, by in {"median": 1, "positive_mean": 1, "ones": 100, "detection": 100}.items():
            found[f"{it.replace('_', ' ')} {mean}"] = by * planned(it, mean=mean)
    return printed.worked("tahiti", found)


def frequencies() -> pd.DataFrame:
    """Tables 2 to 4: the hosts seen in each class, and those expected, as printed and by us."""
    designs = [likelihood_of(Truncated(), it).design for it in ("vairao", "blood-volumes")]
    by_group = published("tahiti-frequencies").groupby("group", sort=False)
    return pd.concat(
        _frequencies(next(it for it in designs if group in it.groups), str(group), rows)
        for group, rows in by_group
    )


def _frequencies(design: Design, group: str, rows: pd.DataFrame) -> pd.DataFrame:
    at, seen = design.groups.index(group), design.recorded
    both = rows.pivot_table("expected", ["low", "high"], "family")
    low, high = (both.index.get_level_values(it).to_numpy(float) for it in ("low", "high"))
    own = seen.select(seen.cell == at)
    law = matched_law(printed_figure(design.table, "mean")[[at]])
    table = pd.DataFrame(
        {
            "survey": group,
            "count": [class_label(*it) for it in zip(low, high, strict=True)],
            "observed": np.bincount(np.searchsorted(high, own.low), own.weight, len(low)),
            "published_NB": both["nb"].to_numpy(),
            # The printed total, from which the classes of Iripau 40 mm³ fall short.
            "NB": round(both["nb"].sum()) * law.chance(low, high) / law.detection(),
        }
    )
    if "log-normal" in both:
        classes = Classes(seen.cells, np.full(len(low), at), low, high, np.ones(len(low)))
        table["published_log-normal"] = both["log-normal"].to_numpy()
        table["log-normal"] = log_normal_frequencies(design, classes)
    return table.round(2)


def efficiencies() -> pd.DataFrame:
    """Table 6, in percent."""
    table = published("efficiencies").rename(columns={"efficiency_percent": "published"})
    for method, rows in table.groupby("method"):
        k, mean = rows["k"].to_numpy(), rows["mean"].to_numpy()
        table.loc[rows.index, "recomputed"] = 100 * efficiency(str(method), k / (k + mean), k)
    return table


def best_method(table: pd.DataFrame) -> Finding:
    cells = table.pivot_table("recomputed", ["k", "mean"], "method")
    claimed = cells.index.get_level_values("k").map({0.1: "method-c", PUBLISHED_K: "brass"})
    as_claimed = (cells.idxmax(axis=1) == claimed)[claimed.notna()]
    ours = cells["method-c"].xs(PUBLISHED_K).to_numpy()
    gap = (table["published"] - table["recomputed"]).abs().max()
    return Finding(
        f"Method C is the most efficient of the three at k = 0.1, and Brass's at {PUBLISHED_K}.",
        "Method; Table 6",
        f"That holds in {as_claimed.sum()} of the {len(as_claimed)} cases, and our {len(table)} "
        f"efficiencies are within {gap:.1f} points of the print. At k = {PUBLISHED_K}, method C "
        f"has {ours.min():.0f}% to {ours.max():.0f}% of maximum likelihood's.",
        verdicts.reproduced(as_claimed),
    )
