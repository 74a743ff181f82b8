"""What inference needs to know about a model, beyond its PyMC graph."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from parabayes._types import Draws, Floats, Ints
from parabayes.data.table import Table, digest
from parabayes.inference.results import Quantity, Results, tails
from parabayes.models.model import Model, model_of
from parabayes.models.specification import Specification, declared, inapplicable

ALARM = 0.025
"""In each tail."""

MOST_PIT = 2000
"""Units whose PIT is kept."""

SIDE_BY_SIDE = ("k", "detection", "true_negative")
"""What a comparison shows of each run, in this order."""


@dataclass(frozen=True)
class Statistic:
    """A figure of the survey, and the same figure of one replicate survey a draw."""

    name: str
    observed: Floats | float
    """One for each draw, where the figure is a discrepancy that depends on the parameters."""
    replicated: Floats
    group: str | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)
    plain: "Statistic | None" = None
    """Of a discrepancy that counts hosts: its twin that does not depend on the draw."""
    tail: float = 1.0
    """A bound on the smaller tail's probability, where that is too small for replicates to show."""

    @property
    def beyond(self) -> int:
        """The replicates in the smaller tail. Ties are in both."""
        gap = self.replicated - self.observed
        return int(min((gap >= 0).sum(), (gap <= 0).sum()))


@dataclass(frozen=True)
class Replicates:
    """What replicate surveys look like, beside the survey."""

    statistics: list[Statistic]
    expected: pd.DataFrame
    """One row a class or survey: `group`, columns that identify it, then `observed`,
    `expected`, `lower` and `upper`."""
    pit: Floats
    """Randomised probability integral transforms of the observations, or of a sample of them."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pointwise:
    """A block of log-likelihoods of things that can be left out."""

    values: Floats
    """Draws × units."""
    weight: Floats
    """How many identical things each unit stands for."""
    labels: list[str]
    given: Floats | None = None
    """Like `values`: the log-probability of an event that each prediction is conditional on."""


@dataclass(frozen=True)
class Analysis[M: Model[Any, Any]](ABC):
    """The inference for a model. Nothing here needs PyMC."""

    model: M
    asked: Mapping[str, Any] = field(default_factory=dict)
    """The user's further questions of a posterior, such as `k_above`. They change no draw."""

    unit: ClassVar[str] = "host"
    """What `pointwise` leaves out, for messages."""

    def __post_init__(self) -> None:
        """A subclass checks the values that are `asked`."""
        name = self.model.specification.name
        for question in self.asked.keys() - set(declared(name).askable):
            raise inapplicable(question, name)

    @property
    def truncated(self) -> bool:
        """Whether the model describes the positives alone."""
        return False

    @property
    def subject(self) -> str:
        """A sentence that says what the leading figure is of."""
        return ""

    @property
    def further_data(self) -> str | None:
        """What identifies the data in the likelihood, beyond the labels and weights of units."""
        return digest(self.model.table)

    def recomputed(self, draws: Draws) -> Draws:
        """By observed variable, each draw's log-likelihood, where compiled kernels gave it."""
        return {}

    def disputed(self, draws: Draws) -> list[Quantity]:
        """The figures on which models that fit alike can disagree."""
        return []

    @abstractmethod
    def classical(self, interval: float) -> Results:
        """The classical estimates."""

    @abstractmethod
    def quantities(self, draws: Draws) -> list[Quantity]:
        """The figures to report, the most important first."""

    def posterior(self, draws: Draws, interval: float) -> Results:
        """The posterior's rows. An override adds what they mean, in notes."""
        results = Results(interval)
        results.add_draws(self.quantities(draws))
        return results

    def cautions(self, draws: Draws) -> list[str]:
        """What the data did not inform, and other things to know before trusting the fit."""
        return []

    def beside(self, interval: float) -> Results:
        """Those of the classical estimates that `fit` sets beside the posterior."""
        return self.classical(interval)

    @abstractmethod
    def simulate(self, point: Draws, rng: np.random.Generator) -> Table:
        """A survey of this table's design, from the first draw in `point`."""

    @abstractmethod
    def replicates(self, draws: Draws, interval: float, rng: np.random.Generator) -> Replicates:
        """One replicate survey a draw, recorded as the survey was."""

    @abstractmethod
    def pointwise(self, draws: Draws, rng: np.random.Generator) -> Iterator[Pointwise]:
        """For leave-one-out, in blocks of bounded size. A unit's own latent variables are
        integrated over."""

    def members(self, positives: bool) -> tuple[Ints, Floats] | None:
        """Where the units of `pointwise` depend on the model: the unit and the weight of each row
        of the file, in its order, by which two models' units are matched."""
        return None

    @abstractmethod
    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        """Each group's log-likelihood, with the group's own parameters integrated over; or the
        reason why a group cannot be left out."""


def analysis(specification: Specification, table: Table, **asked: Any) -> Analysis[Any]:
    kind: type[Analysis[Any]] = declared(specification.name, table.kind).analysis
    return kind(model_of(specification, table), asked)


def against_replicates(
    statistics: list[Statistic],
    surveys: pd.DataFrame,
    drawn: Ints,
    interval: float,
    rng: np.random.Generator,
) -> Replicates:
    """For surveys that each gave one number, `observed`, from draws × surveys of that number."""
    observed = surveys["observed"].to_numpy()
    lower, upper = np.quantile(drawn, tails(interval), axis=0, method="inverted_cdf")
    below, tied = (drawn < observed).sum(axis=0), (drawn == observed).sum(axis=0)
    pit = (below + rng.random(len(below)) * (tied + 1)) / (len(drawn) + 1)
    return Replicates(statistics, surveys.assign(lower=lower, upper=upper), pit)
