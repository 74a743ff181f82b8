"""Iripau's second drop of blood: the one test in these papers of the two laws of volume."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import nbdtr

from parabayes._numbers import span
from parabayes.data.counts.table import group_totals
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.counts.planning import CarrierLaw
from parabayes.inference.draws import thinned
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.runs.run import Run, draws_of
from parabayes.models.counts.printed import printed_figure
from parabayes.models.counts.specification import VOLUME_LAWS
from parabayes.report.document import Finding, Verdict
from parabayes.studies import verdicts
from parabayes.studies.evidence import Interval
from parabayes.studies.printed import in_text
from parabayes.studies.tahiti.runs import PUBLISHED_K
from parabayes.studies.tahiti.worked import matched_law

_DRAWS = 500
_PAPER, _OWN = f"k = {PUBLISHED_K}", "the first drop's own k"


def positives_with_double(law: CarrierLaw, positives: int, volume_law: str) -> Interval:
    """The mean and the predictive interval, from one or more draws of the law in one drop.

    Given the positives of the first drop, those that only the second finds are negative binomial.
    """
    share = law.detection() / law.detection_at(2.0, volume_law)
    further = np.arange(3 * positives + 30)  # two drops find at most twice as many, on average
    below = nbdtr(further[:, None], positives, share).mean(axis=1)
    lower, upper = positives + np.searchsorted(below, tails(INTERVAL))
    return Interval(float(np.mean(positives / share)), float(lower), float(upper))


@dataclass(frozen=True)
class SecondDrop:
    first: int
    seen: tuple[float, float]
    """With two drops: the printed total, and what the printed classes add up to."""
    predicted: dict[tuple[str, str], Interval]
    """By the source of k, and the law of volume."""

    @classmethod
    def of(cls, volumes: Run) -> "SecondDrop":
        likelihood, totals = count_likelihood(volumes), group_totals(volumes.table)
        draws = thinned(draws_of(volumes), _DRAWS)
        log_mean, shapes, _ = likelihood.from_draws(draws).at((slice(None), 0))
        laws = {
            _PAPER: matched_law(printed_figure(likelihood.design.table, "mean")[:1]),
            _OWN: CarrierLaw(likelihood.design.family, log_mean, shapes),
        }
        predicted = {
            (source, name): positives_with_double(law, int(totals[0]), name)
            for source, law in laws.items()
            for name in VOLUME_LAWS
        }
        return cls(int(totals[0]), (in_text("tahiti")["two drops seen"], totals[1]), predicted)

    def verdict(self, law: str, rival: str) -> Verdict:
        return verdicts.unanimous(
            verdicts.predicts(seen, self.predicted[source, law], self.predicted[source, rival])
            for source in (_PAPER, _OWN)
            for seen in self.seen
        )

    def words(self, law: str) -> str:
        paper, own = self.predicted[_PAPER, law], self.predicted[_OWN, law]
        ends = span(paper.lower, paper.upper)
        return f"{paper.value:.2f} ({ends}) at {_PAPER}, and {own} at {_OWN}"

    def table(self) -> pd.DataFrame:
        rows = [(*key, *it, self.seen[0]) for key, it in self.predicted.items()]
        return pd.DataFrame(
            rows, columns=["at", "volume law", "expected", "lower", "upper", "seen"]
        )

    def finding(self) -> Finding:
        return Finding(
            "Twice the blood doubles only the mean, which predicts Iripau's second drop.",
            "Discussion; Table 4",
            f"One drop found {self.first} positives, and two found {self.seen[0]:.0f} (their "
            f"classes add up to {self.seen[1]:.0f}). The paper's law predicts "
            f"{self.words('shared')}. Grenfell's, which doubles k too, predicts "
            f"{self.words('independent')}. We take the first drop to be one of the two.",
            self.verdict("shared", "independent"),
        )
