"""Planning the next survey: what the nomograms of Pichon et al. (1980) gave, with uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from parabayes._arguments import require_positive
from parabayes._errors import InputError
from parabayes._types import Floats, Ints
from parabayes.data.counts.table import group_totals
from parabayes.inference.counts import derived, information
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.counts.classical.hand_methods import Sample
from parabayes.inference.draws import binomial, thinned
from parabayes.inference.repeated.planning import plan_designs
from parabayes.inference.results import INTERVAL, Quantity, Results, tails, unstable
from parabayes.inference.runs.run import Run, RunSource, as_run, draws_of, labels_of
from parabayes.inference.words.findings import of_plan
from parabayes.models.backend import segment_sums
from parabayes.models.counts.specification import VOLUME_LAWS
from parabayes.models.families.family import Family
from parabayes.models.families.negative_binomial import NEGATIVE_BINOMIAL
from parabayes.models.roots import bisect

_DRAWS = 1000
_DRAWS_FOR_PRECISION = 200
_WIDEST = 60.0
"""The log of the largest mean, or volume ratio, that is searched."""


@dataclass(frozen=True)
class CarrierLaw:
    """The law of a carrier's count in one sample. The arrays may have any one shape."""

    family: Family
    log_mean: Floats
    shapes: tuple[Floats, ...]

    def chance(self, low: Floats | float, high: Floats | float) -> Floats:
        return np.exp(self.family.log_class(self.log_mean, self.shapes, low, high))

    def detection(self) -> Floats:
        return self.chance(1, np.inf)

    def mean(self) -> Floats:
        return np.exp(self.log_mean)

    def positive_mean(self) -> Floats:
        return self.mean() / self.detection()

    def ones(self) -> Floats:
        return self.chance(1, 1) / self.detection()

    def median(self) -> Floats:
        """The positives' Dmf 50, by linear interpolation between cumulative frequencies."""
        half = self.detection() / 2
        below, above = np.zeros_like(half), np.ceil(2 * self.positive_mean())  # Markov's bound
        while (open_ := above - below > np.maximum(1, 1e-9 * above)).any():
            middle = np.where(
                open_, np.floor(np.sqrt(np.maximum(below, 1)) * np.sqrt(above)), above
            )
            middle = np.maximum(middle, below + 1)
            reached = self.chance(1, middle) >= half
            below, above = np.where(reached, below, middle), np.where(reached, middle, above)
        return np.asarray(above - (self.chance(1, above) - half) / self.chance(above, above))

    def scaled(self, ratio: Floats | float, law: str) -> "CarrierLaw":
        shapes = (self.shapes[0] * ratio,) if law == "independent" else self.shapes
        return replace(self, log_mean=self.log_mean + np.log(ratio), shapes=shapes)

    def detection_at(self, ratio: Floats | float, law: str) -> Floats:
        """Independent samples all miss a carrier independently, whatever the family."""
        if law == "shared":
            return self.scaled(ratio, law).detection()
        return -np.expm1(ratio * self.family.log_class(self.log_mean, self.shapes, 0, 0))


@dataclass(frozen=True)
class _Survey:
    """Groups along the last axis. A group may have several cells, one for each volume."""

    typical: CarrierLaw
    """In each group's one volume, or else in the unit volume."""
    cells: CarrierLaw
    group: Ints
    carriers: Floats
    """In each cell."""

    def found(self, ratio: Floats | float, law: str) -> Floats:
        """The positives to expect among the same hosts, with each one's volume so multiplied."""
        by_cell = ratio if isinstance(ratio, float) else ratio[..., self.group]
        return np.asarray(
            segment_sums(self.carriers * self.cells.detection_at(by_cell, law), self.group)
        )

    def detection(self, ratio: Floats | float, law: str) -> Floats:
        return np.asarray(self.found(ratio, law) / segment_sums(self.carriers, self.group))

    def drawn(
        self, ratio: float, law: str, carriers: Floats, missed: Floats, rng: np.random.Generator
    ) -> Floats:
        """Draws of the positives in a new sample of `carriers`, of whom some were `missed`."""
        now, then, both = (self.cells.detection_at(it, law) for it in (1.0, ratio, 1 + ratio))
        again = binomial(carriers - missed, (now + then - both) / (now + 1e-300), rng)
        new = binomial(missed, (both - now) / (1 - now + 1e-300), rng)
        return np.asarray(segment_sums(again + new, self.group))

    def ratio_for(self, target: float, law: str) -> Floats:
        ends = np.full_like(self.typical.log_mean, _WIDEST)
        found = bisect(lambda it: self.detection(np.exp(it), law) - target, -ends, ends, 36)
        return np.nan_to_num(np.exp(found), nan=np.inf, posinf=np.inf)


_FIGURES = ("mean", "positive_mean", "median", "ones")


@dataclass(frozen=True)
class _Questions:
    volume_ratio: float | None
    target_detection: float | None
    precision: float | None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                require_positive(f"--{name.replace('_', '-')}", value)
        if (self.target_detection or 0) >= 1:
            raise InputError(
                "--target-detection must be below 1, such as 0.9: no finite volume finds every "
                "carrier."
            )
        if (self.precision or 0) >= 1:
            raise InputError("--precision is a share below 1, such as 0.2 for ± 20%.")


def plan(
    run: RunSource | None = None,
    *,
    k: float | None = None,
    mean: float | None = None,
    positive_mean: float | None = None,
    median: float | None = None,
    ones: float | None = None,
    positives: float | None = None,
    volume_ratio: float | None = None,
    target_detection: float | None = None,
    precision: float | None = None,
    samples: int | None = None,
    slides: int | None = None,
    interval: float = INTERVAL,
) -> pd.DataFrame:
    """The detection rate, and what another volume or sample size would bring, as a results table.

    Give a run, or `k` with one of `mean`, `positive_mean`, `median` (the positives' Dmf 50) and
    `ones` (their share with a count of 1), and perhaps the number of `positives` seen. Then ask:

    - `volume_ratio`: the same figures with so many times the volume, under both volume laws;
    - `target_detection`: the volume ratio that reaches it;
    - `precision`: the hosts needed for the interval of k to be ± this share of k.

    From a run of the repeated model, it gives what each design of up to so many `samples` and
    `slides` would find. `precision` is then that of the mean.
    """
    questions, results = _Questions(volume_ratio, target_detection, precision), Results(interval)
    numbers = dict(zip(_FIGURES, (mean, positive_mean, median, ones), strict=True))
    given = {name: value for name, value in numbers.items() if value is not None}
    run = None if run is None else as_run(run)
    repeated = run is not None and run.specification.name == "repeated"
    if not repeated and (samples, slides) != (None, None):
        raise InputError("--samples and --slides need a run of the repeated model.")
    if repeated and (volume_ratio or target_detection):
        raise InputError("With repeated samples, plan with --samples and --slides, not by volume.")
    if volume_ratio or target_detection:
        results.notes.append(
            "Under the shared law a host has one density, and volume multiplies the mean alone. "
            "Under the independent law it multiplies k too. Real data fall between the two, "
            "and with several samples of each host the repeated model finds where."
        )
    if run is not None:
        if given or k is not None or positives is not None:
            raise InputError("Give a run, or --k with one figure, but not both.")
        if repeated:
            return plan_designs(run, samples, slides, precision, interval)
        return _from_run(run, questions, results)
    if k is None or len(given) != 1:
        raise InputError(
            "Give a run, or --k and one of --mean, --positive-mean, --median and --ones."
        )
    law = _solve(require_positive("--k", k), *given.popitem())
    seen = 1.0 if positives is None else require_positive("--positives", positives)
    survey = _Survey(law, law, np.zeros(1, int), seen / law.detection())
    missed = None if positives is None else survey.carriers - seen
    found = [*_figures(survey, missed, None, questions, counted=positives is not None)]
    if precision:
        found += _sizes(law.mean(), law.shapes[0], None, precision, interval)
    for name, value, volume_law, note in found:
        results.add(name, "theory", value.item(), note=note, law=volume_law)
    results.findings += of_plan(results.frame())
    return results.publish(title=f"Negative binomial, k = {k:g}")


type _Figure = tuple[str, Floats, str | None, str]


def _solve(k: float, name: str, value: float) -> CarrierLaw:
    """The negative binomial that has this figure."""
    flag = f"--{name.replace('_', '-')}"
    require_positive(flag, value)

    def law(log_mean: Floats) -> CarrierLaw:
        return CarrierLaw(NEGATIVE_BINOMIAL, log_mean, (np.full_like(log_mean, k),))

    ends = np.log([[1e-9 * min(k, 1)], [1e9]])
    log_mean = bisect(lambda it: getattr(law(it), name)() - value, *ends)
    if np.isnan(log_mean).any():
        low, high = sorted(getattr(law(end), name)().item() for end in ends)
        raise InputError(
            f"With k = {k:g}, {flag} must lie between {low:.3g} and {high:.3g}, not {value:g}."
        )
    return law(log_mean)


def _figures(
    survey: _Survey,
    missed: Floats | None,
    volume: Floats | None,
    asked: _Questions,
    *,
    counted: bool,
) -> Iterator[_Figure]:
    """`counted` says that the survey's carriers are real numbers of hosts."""
    law, now = survey.typical, survey.detection(1.0, "shared")
    yield "detection", now, None, ""
    for name in _FIGURES:
        yield name, getattr(law, name)(), None, ""
    if missed is not None:
        yield "missed", missed, None, ""
    for volume_law in VOLUME_LAWS:
        if ratio := float(asked.volume_ratio or 0):
            note, then = f"with {ratio:g} × the volume", survey.detection(ratio, volume_law)
            yield "detection", then, volume_law, note
            if law.family.gamma or volume_law == "shared":
                for name in _FIGURES:
                    yield name, getattr(law.scaled(ratio, volume_law), name)(), volume_law, note
            yield "positives_ratio", then / now, volume_law, note
            if counted:
                yield "positives", survey.found(ratio, volume_law), volume_law, note
        if target := asked.target_detection:
            note, needed = f"to detect {target * 100:g}%", survey.ratio_for(target, volume_law)
            yield "volume_ratio", needed, volume_law, note
            if volume is not None:
                yield "volume", needed * volume, volume_law, note


def _sizes(
    mean: Floats, k: Floats, prevalence: Floats | None, precision: float, interval: float
) -> Iterator[_Figure]:
    """From the large-sample variance of log k, in one group whose mean is estimated too."""
    factor = (ndtri(tails(interval)[1]) / precision) ** 2
    note = f"for k ± {precision * 100:g}%"
    positives, hosts = (
        np.ceil(factor * information.covariance(mean, k, truncated=cut, growth=1.2)[..., 1, 1])
        for cut in (True, False)
    )
    yield "positives_needed", positives, None, f"{note}, zeros set aside"
    if prevalence is not None:
        yield (
            "hosts_needed",
            np.ceil(positives / prevalence),
            None,
            f"{note}: to find those positives",
        )
    yield "carriers_needed", hosts, None, f"{note}, if all are carriers and zeros are kept"


def _from_run(run: Run, asked: _Questions, results: Results) -> pd.DataFrame:
    likelihood = count_likelihood(run)
    design, family = likelihood.design, likelihood.design.family
    if not family.has_zeros:
        raise InputError("The log-series has no detection rate, so there is nothing to plan with.")
    if asked.precision and not (family.gamma and family.shapes):
        raise InputError("--precision is that of k, so it needs a run with a free k.")
    parameters = likelihood.from_draws(thinned(draws_of(run), _DRAWS))
    volume, cells = Sample.of(design).volume, design.in_cells(parameters)
    law = CarrierLaw(
        family, *design.in_cells(parameters, np.nan_to_num(volume, nan=design.unit_volume))[:2]
    )
    carriers, unseen = derived.carriers(design, cells)
    survey = _Survey(law, CarrierLaw(family, *cells[:2]), design.group, carriers + 1e-12)
    missed = None if design.zeros == "complete" else design.by_group(unseen)
    has_volumes = (design.volume != 1).any()
    found = [*_figures(survey, missed, volume if has_volumes else None, asked, counted=True)]
    if asked.precision:
        table, few = design.table, slice(None, None, max(len(carriers) // _DRAWS_FOR_PRECISION, 1))
        seen = np.maximum(group_totals(table, table.low > 0), 0.5) / group_totals(table)
        prevalence = np.where(
            (group_totals(table, table.low == 0) > 0) & ~design.mixed, seen, np.nan
        )
        found += _sizes(
            law.mean()[few], law.shapes[0][few], prevalence, asked.precision, results.interval
        )
    if has_volumes:
        results.notes.append(
            "A ratio multiplies each volume that was taken. Where a group gave several, its means, "
            "median and ones are for the unit volume."
        )
    rng = np.random.default_rng(run.seed)
    drawn = derived.drawn_carriers(design, cells, rng)
    for name, values, volume_law, note in found:
        groups, people = list[str | None](design.groups), None
        if name == "missed":
            people = design.by_group(drawn[1])
        elif name == "positives":
            people = survey.drawn(float(asked.volume_ratio or 1), str(volume_law), *drawn, rng)
        if people is not None:
            groups.insert(0, None)
            values, people = (np.c_[it.sum(axis=1), it] for it in (values, people))
        for at, group in enumerate(groups):
            if np.isnan(draws := values[:, at]).all():  # several volumes, or no zeros recorded
                continue
            median = name not in ("detection", "ones") and unstable(draws)
            figure = Quantity(name, draws, group, {"law": volume_law}, note, median)
            results.add_draws([replace(figure, outcomes=None if people is None else people[:, at])])
    if len(design.groups) == 1:
        results.pool_lone_group()
    results.warnings += run.warnings
    results.findings += of_plan(results.frame())
    return results.frame(**labels_of(run))
