"""What an analysis comes to, in sentences."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from parabayes._numbers import figure, percent, span, with_interval
from parabayes.data.counts.sites import Sites
from parabayes.data.repeated.table import Slides
from parabayes.inference.checks.comparison import is_clear
from parabayes.inference.words.findings import as_percent, posterior_rows
from parabayes.report.blocks import short_name
from parabayes.studies.survey.choice import COMPLETE, HEAVIER, INFLATED, TREND, VARYING

_SCATTERED = 0.15
"""An sd of log k that is worth a mention: groups then span a factor of 1.8."""
_APART = 0.05
"""Between two models' detection rates."""
_ALIKE = 1.25
"""The largest ratio of two models' k that is called much the same."""


@dataclass(frozen=True)
class Evidence:
    table: Any
    summaries: Mapping[str, pd.DataFrame]
    """By name: the main run, and then the others that passed their diagnostics."""
    checks: pd.DataFrame
    comparison: pd.DataFrame | None
    lacking: Mapping[str, str]
    """The alternatives that gave no result, each with the reason."""
    file: str
    """Of the main run."""

    @property
    def main(self) -> str:
        return next(iter(self.summaries))

    def row(self, run: str, quantity: str) -> Any:
        """None, unless there is just one."""
        rows = posterior_rows(self.summaries[run], quantity) if run in self.summaries else []
        return rows[0] if len(rows) == 1 else None

    def predicts_better(self, run: str) -> bool:
        """Clearly, than the main model."""
        if self.comparison is None:
            return False
        gaps = {it["run"]: it for it in posterior_rows(self.comparison, "elpd_diff")}
        ours, theirs = gaps[self.main], gaps.get(run)
        if theirs is None or theirs["estimate"] <= ours["estimate"]:
            return False
        # Each is measured against the best run, so the sum of their errors bounds the difference's.
        return is_clear(theirs["estimate"] - ours["estimate"], ours["sd"] + theirs["sd"])


def findings(evidence: Evidence) -> list[str]:
    answer, *further = evidence.summaries[evidence.main].attrs["findings"]
    found = [answer]
    if not evidence.summaries[evidence.main].attrs["diagnostics"]["passed"]:
        found.append("That fit FAILED its diagnostics, so none of these figures can be relied on.")
    found += [it for it in further if not it.startswith("Extrapolated")]
    found += [_understood(evidence.table), *_one_k(evidence), _fit(evidence)]
    found += [*_by_model(evidence), *_by_prior(evidence)]
    found += [
        f"No result for the alternative '{name}': {why}" for name, why in evidence.lacking.items()
    ]
    return [*found, _next(evidence)]


def _understood(table: Any) -> str:
    groups = f"{len(table.groups):,} group{'s' * (len(table.groups) > 1)}"
    if isinstance(table, Sites):
        hosts, zeros = int(table.examined.sum()), (table.examined - table.positive).sum()
        what = f"summaries of {len(table.groups):,} sites, with {hosts:,} hosts"
    elif isinstance(table, Slides):
        hosts, zeros = len(table.hosts), (np.bincount(table.host, table.count) == 0).sum()
        what = (
            f"{len(table.count):,} slides of {table.sample[-1] + 1:,} samples of {hosts:,} hosts "
            f"in {groups}"
        )
    else:
        hosts, zeros = table.hosts, table.frequency[table.high == 0].sum()
        what = f"{hosts:,} hosts in {groups}"
    none = (
        f"{zeros:,} ({percent(zeros / hosts, 2)}) have no parasite counted"
        if zeros
        else "none has a recorded count of 0"
    )
    doubts = ""
    if any(re.search(r"\bIf\b|looks like|suggests", it) for it in table.warnings):
        doubts = " There are doubts about that reading, which could change k: see the warnings."
    return f"{short_name(table.source)} was read as {what}, of whom {none}.{doubts}"


def _one_k(evidence: Evidence) -> Iterator[str]:
    spread, groups = evidence.row(VARYING, "k_spread"), len(evidence.table.groups)
    summary = evidence.summaries[evidence.main]
    tests = summary[summary["quantity"] == "homogeneity_p"]["estimate"].dropna()
    if spread is not None and _varies(evidence):
        median = with_interval(evidence.row(VARYING, "k"))
        yield (
            f"One k does not serve every group. Where each has its own, the median is {median}, "
            "and "
            f"the sd of log k is {with_interval(spread, 2)}."
        )
    elif spread is not None and len(tests) and tests.iloc[0] < 0.05:
        yield (
            f"One k may not serve the {groups:,} groups. A test rejects it (p = "
            f"{figure(tests.iloc[0], digits=2)}), but the sd of log k between them could be "
            f"small: {with_interval(spread, 2)}."
        )
    elif spread is not None:
        yield (
            f"One k serves the {groups:,} groups, as far as the data can tell: the sd of log k "
            f"between them is {with_interval(spread, 2)}."
        )
    elif len(tests):
        verdict = "does not serve" if tests.iloc[0] < 0.05 else "is consistent with"
        yield f"One k {verdict} all {groups:,} groups (p = {figure(tests.iloc[0], digits=2)})."
    if (b := evidence.row(TREND, "b")) is not None and b["lower"] * b["upper"] > 0:
        a = with_interval(evidence.row(TREND, "a"))
        yield f"k follows the mean, as a × mean^b, with a = {a} and b = {with_interval(b)}."


def _varies(evidence: Evidence) -> bool:
    spread = evidence.row(VARYING, "k_spread")
    return spread is not None and (
        spread["lower"] > _SCATTERED or evidence.predicts_better(VARYING)
    )


def _misfits(evidence: Evidence) -> bool:
    return bool((evidence.checks["note"] == "flagged").any())


def _fit(evidence: Evidence) -> str:
    said = [it for it in evidence.checks.attrs.get("findings", ()) if "sensitive" not in it]
    if evidence.predicts_better(HEAVIER):
        said.append(
            "A law with a heavier tail predicts clearly better, so k is only a rough summary."
        )
    elif HEAVIER in evidence.summaries and evidence.comparison is not None:
        said.append("A law with a heavier tail predicts no better, as far as the data can tell.")
    if isinstance(evidence.table, Sites):
        said.append("Summaries cannot test the law's shape, nor tell true negatives from a low k.")
    return " ".join(said)


def _by_model(evidence: Evidence) -> Iterator[str]:
    main, k = evidence.main, evidence.row(evidence.main, "k")
    if main != COMPLETE and (low := evidence.row(COMPLETE, "k")) is not None and k is not None:
        negative = evidence.row(INFLATED if main == "truncated" else main, "true_negative")
        share = (
            "" if negative is None else f"The true negatives are {as_percent(negative)} of hosts. "
        )
        if low["estimate"] > k["upper"]:
            verdict = (
                "The zeros are fewer than that k expects, which true negatives cannot explain. "
                "If every host is taken for a carrier, k is"
            )
        elif low["estimate"] < k["lower"]:
            verdict = "k depends on them: if every host is taken for a carrier, it is"
        elif abs(np.log(low["estimate"] / k["estimate"])) > np.log(_ALIKE):
            verdict = "k may depend on them: if every host is taken for a carrier, it is"
        else:
            verdict = "If every host is taken for a carrier, k is much the same:"
        yield f"{share}{verdict} {with_interval(low)}."
    ours, theirs = (evidence.row(it, "detection") for it in (main, HEAVIER))
    if ours is not None:
        said = f"The samples find {as_percent(ours)} of the carriers"
        if theirs is None:
            yield f"{said}, if the law holds down to zero."
        elif abs(ours["estimate"] - theirs["estimate"]) > _APART:
            yield (
                f"{said}, but that depends on the law: with a heavier tail it is "
                f"{as_percent(theirs)}."
            )
        else:
            yield f"{said}, and much the same with a heavier tail."


def _by_prior(evidence: Evidence) -> Iterator[str]:
    warnings = evidence.checks.attrs["warnings"]
    said = [it for it in warnings if it.startswith(("The prior decides", "The posterior depends"))]
    if open_ends := [it for it in warnings if "is not identified toward" in it]:
        said.insert(0, open_ends[0])
    yield " ".join(said) or "No headline figure depends on the priors, by power-scaling."


def _next(evidence: Evidence) -> str:
    k = evidence.row(evidence.main, "k")
    if not evidence.summaries[evidence.main].attrs["diagnostics"]["passed"]:
        advice = "run this again with more --draws, or a higher --target-accept"
    elif _varies(evidence):
        advice = "report k with its scatter, from the same command with --k hierarchical"
    elif k is not None and k["upper"] > 10 * k["lower"]:
        ends = span(k["lower"], k["upper"], digits=2)
        advice = (
            f"report k as a range ({ends}), or give a --prior, since these data say little of it"
        )
    elif _misfits(evidence) or evidence.predicts_better(HEAVIER):
        advice = "see in the report where the model misses, before you rely on k"
    else:
        advice = "report k with its interval; the report has a methods paragraph"
    columns = [
        it for it in evidence.table.varying if it.casefold() in ("age", "âge", "sex", "sexe")
    ]
    if columns and "k_unadjusted" not in set(evidence.summaries[evidence.main]["quantity"]):
        advice += (
            f". The effect of {' and '.join(columns)} counts as aggregation here: try --mean '~ "
            f"{' + '.join(columns)}'"
        )
    return f"Next: {advice}. The main run is {evidence.file}."
