"""Predictive checks: does the survey look like its replicates?"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from parabayes._errors import listing
from parabayes._numbers import figure
from parabayes.inference.analysis import ALARM, Replicates, Statistic
from parabayes.inference.results import Quantity, Results
from parabayes.inference.runs.run import Run, analysis_of, draws_of

_BANDS = ("observed", "expected", "lower", "upper")
_PIT_BINS = 10
_WORDS = {
    "tail": "upper tail",
    "freeman_tukey": "Freeman–Tukey discrepancy",
    "residual": "mean counts by {}",
    "residual_spread": "spread of counts by {}",
    "k_trend": "slope of k on the mean",
    "bend": "bend about the curve",
    "positive": "share of hosts positive",
    "samples_disagree": "disagreement between samples",
    "slides_disagree": "disagreement between slides",
    "sample_scatter": "scatter between samples",
    "slide_scatter": "scatter between slides",
    "last_positive": "positives in the last survey",
}


@dataclass(frozen=True)
class Verdict:
    statistic: Statistic
    at_least: float
    """The share of replicates with at least the survey's figure."""
    flagged: bool

    @classmethod
    def of(cls, statistic: Statistic, tests: int) -> "Verdict":
        """One of so many `tests` of the same figure, which share the alarm rate (Bonferroni).

        Ties count for the survey in both tails, so a figure that cannot vary raises no alarm.
        """
        gap = np.asarray(statistic.replicated - statistic.observed, float)
        # Replicates alone cannot show a tail smaller than one over their number. Cantelli's can.
        with np.errstate(all="ignore"):
            bound = gap.var() / (gap.var() + gap.mean() ** 2)
        tail = np.fmin((statistic.beyond + 1) / (len(gap) + 1), np.fmin(bound, statistic.tail))
        return cls(statistic, float((gap >= 0).mean()), bool(tail < ALARM / tests))

    @property
    def words(self) -> str:
        it = self.statistic
        name = _WORDS.get(it.name, it.name.replace("_", " "))
        if "{}" in name:
            return name.format(*it.keys.values())
        name += "".join(f", {key}" for key in it.keys.values() if key)
        if np.ndim(it.observed) and not it.plain:
            return f"{name} ({'more' if self.at_least < 0.5 else 'less'} than chance allows)"
        expected = figure(np.mean(it.replicated), digits=3)
        return f"{name} ({figure(np.mean(it.observed), digits=3)} seen, {expected} expected)"


def verdicts(replicates: Replicates) -> list[Verdict]:
    tests = Counter(it.name for it in replicates.statistics if it.group is not None)
    return [
        Verdict.of(it, 1 if it.group is None else tests[it.name]) for it in replicates.statistics
    ]


def predictive_rows(replicates: Replicates, interval: float, method: str = "bayes") -> Results:
    """`method` is `bayes`, or `prior` for replicates from the prior, whose means mean little."""
    if method == "prior":  # a discrepancy would judge each draw as a fit, which none is meant to be
        plain = [
            it.plain or it for it in replicates.statistics if it.plain or not np.ndim(it.observed)
        ]
        replicates = replace(replicates, statistics=plain)
    results, found = Results(interval), verdicts(replicates)
    for verdict in found:
        it = verdict.statistic
        note = "flagged" if verdict.flagged else ""
        results.add(
            f"ppp_{it.name}", method, verdict.at_least, group=it.group, note=note, **it.keys
        )
    for it in replicates.statistics:
        if it.plain or not np.ndim(it.observed):
            name = "sample_mean" if it.name == "mean" else it.name  # `mean` is the model's
            results.add(name, "observed", float(np.mean(it.observed)), group=it.group, **it.keys)
            drawn = np.asarray(it.replicated, float)
            results.add_draws(
                [Quantity(name, drawn, it.group, it.keys, median=method == "prior")], method
            )
    pooled = [it.words for it in found if it.flagged and it.statistic.group is None]
    single = [
        f"{it.statistic.group}: {it.words}"
        for it in found
        if it.flagged and it.statistic.group is not None
    ]
    subject = "The fit" if method == "bayes" else "The prior"
    if pooled:
        results.conclude(f"{subject} does not reproduce the survey's {', nor its '.join(pooled)}.")
    if single:
        results.conclude(
            f"Allowing for their number, single groups are flagged: {listing(single)}."
        )
    if not pooled and not single:
        results.conclude(
            f"{subject} is consistent with the data: no statistic is flagged, pooled or by group."
        )
    elif method == "bayes":
        results.notes.append("Fit a more flexible model to the same data, and compare the runs.")
    results.notes += replicates.notes
    return results


def frequency_rows(replicates: Replicates, interval: float, method: str = "bayes") -> Results:
    """Observed against expected with bands, and the histogram of the randomised PIT."""
    results, frame = Results(interval), replicates.expected
    keys = [it for it in frame if it not in ("group", "low", "high", *_BANDS)]
    keys = [it for it in keys if it != "volume" or frame[it].nunique() > 1]
    for row in frame.to_dict("records"):
        labels = {str(key): row[key] for key in ("group", *keys)}
        results.add("frequency", "observed", row["observed"], **labels)
        results.add(
            "frequency", method, row["expected"], np.nan, row["lower"], row["upper"], **labels
        )
    if len(replicates.pit):
        shares = np.histogram(replicates.pit, _PIT_BINS, (0, 1))[0] / len(replicates.pit)
        for decile, share in enumerate(shares, 1):
            results.add("pit", method, share, note="0.1 if the fit is calibrated", decile=decile)
    return results


@lru_cache(maxsize=4)
def replicated(run: Run, seed: int, interval: float) -> Replicates:
    """Kept, since a report shows the same replicates in its checks and in its figures."""
    return analysis_of(run).replicates(draws_of(run), interval, np.random.default_rng(seed))
