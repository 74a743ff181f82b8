"""The rules for a verdict. Every finding gets its own here, and the report states `RULES`."""

import math
from collections.abc import Iterable

import pandas as pd

from parabayes.inference.checks.comparison import is_clear
from parabayes.inference.ingestion.analysis import PRACTICAL_FACTOR
from parabayes.report.document import Verdict
from parabayes.studies.evidence import Difference, Interval

MARGIN = PRACTICAL_FACTOR
"""Figures within this factor of each other count as the same."""

_RELATIVE = 0.01
"""A printed figure rests on other rounded ones, so it may be off by this share."""

RULES = (
    "Each claim is the paper's own, in its own sense and in our words, with its section or table. "
    "Where it is judged on data that are not the paper's, the verdict says so.",
    f"“{Verdict.AGREES}” needs a 95% interval that lies wholly where the claim puts it, or a "
    f"prediction that holds where its rival fails. “{Verdict.DISAGREES}” needs an interval that "
    f"excludes the claim. For “the same” or “about” we allow a factor of {MARGIN} either way, and "
    "disagree only if the estimate is beyond that too.",
    f"All else is “{Verdict.UNDECIDED}”: a test that merely fails to reject, a departure that has "
    "another explanation, a law that is said to hold and fails its checks, or two sound analyses "
    "that give different verdicts.",
    "A difference comes with its standard error (SE), and a ratio with its interval. One law leads "
    "another in log-likelihood, or in its cross-validated form (elpd). A lead counts if it is "
    "above two SEs, and above 4.",
    f"“{Verdict.REPRODUCED}”, “{Verdict.FOLLOWS}” and “{Verdict.DOES_NOT_FOLLOW}” set the paper "
    "against its own figures or equations, and are no evidence about the world. A figure is "
    f"reproduced to its last digit, or to {_RELATIVE:.0%}. A misprint is an erratum, and changes "
    "no verdict unless a conclusion rests on it.",
)


def within(interval: Interval, low: float = -math.inf, high: float = math.inf) -> Verdict:
    """On the claim that a figure lies between two bounds."""
    return _verdict(
        low <= interval.lower and interval.upper <= high,
        interval.upper < low or high < interval.lower,
    )


def about(interval: Interval, value: float) -> Verdict:
    """On the claim that a positive figure has this value."""
    low, high = value / MARGIN, value * MARGIN
    return _verdict(
        within(interval, low, high) is Verdict.AGREES,
        (interval.upper < value and interval.value < low)
        or (value < interval.lower and high < interval.value),
    )


def no_scatter(sd_of_log: Interval) -> Verdict:
    """A scatter's interval never holds 0, so the claim is that one sd lies within the margin."""
    return within(sd_of_log, high=math.log(MARGIN))


def leads(lead: Difference) -> Verdict:
    """On the claim that one law fits better than another."""
    clear = is_clear(*lead)
    return _verdict(clear and lead.value > 0, clear and lead.value < 0)


def predicts(seen: float, prediction: Interval, rival: Interval) -> Verdict:
    """A prediction that holds says something only if its rival's does not."""
    return _verdict(prediction.holds(seen) and not rival.holds(seen), not prediction.holds(seen))


def every(parts: Iterable[Verdict]) -> Verdict:
    """On a claim that needs all its parts."""
    found = set(parts)
    return _verdict(found == {Verdict.AGREES}, Verdict.DISAGREES in found)


def unanimous(analyses: Iterable[Verdict]) -> Verdict:
    """On one claim, analysed in several ways."""
    found = set(analyses)
    return found.pop() if len(found) == 1 else Verdict.UNDECIDED


def unless(verdict: Verdict, *, confounded: bool = False, misfit: bool = False) -> Verdict:
    """Another explanation for a departure bars disagreement, and a failed check agreement."""
    return _verdict(
        verdict is Verdict.AGREES and not misfit, verdict is Verdict.DISAGREES and not confounded
    )


def matches(
    printed: "pd.Series[float]", ours: "pd.Series[float]", step: "pd.Series[float] | float"
) -> "pd.Series[bool]":
    """Whether each figure, printed to the nearest `step`, is reproduced."""
    gap = (printed - ours).abs().round(9)
    return (gap < step) | (gap <= _RELATIVE * printed.abs())


def reproduced(agree: "pd.Series[bool]", misprinted: "pd.Series[bool] | bool" = False) -> Verdict:
    """On arithmetic, whose known misprints are excused."""
    sound = agree.any() and (agree | misprinted).all()
    return Verdict.REPRODUCED if sound else Verdict.DOES_NOT_FOLLOW


def follows(*consequences: bool) -> Verdict:
    """On what a paper says of its own model."""
    return Verdict.FOLLOWS if all(consequences) else Verdict.DOES_NOT_FOLLOW


def on_paper(verdict: Verdict) -> Verdict:
    """For one that was reached on the paper's own results, and not on any data."""
    labels = {Verdict.AGREES: Verdict.REPRODUCED, Verdict.DISAGREES: Verdict.DOES_NOT_FOLLOW}
    return labels.get(verdict, verdict)


def refuted(contradicted: bool) -> Verdict:
    """On a claim that the paper's own figures can contradict, and cannot confirm."""
    return Verdict.DOES_NOT_FOLLOW if contradicted else Verdict.UNDECIDED


def _verdict(shown: bool, excluded: bool) -> Verdict:
    return Verdict.AGREES if shown else Verdict.DISAGREES if excluded else Verdict.UNDECIDED
