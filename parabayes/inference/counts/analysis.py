"""Inference for the truncated, zero-inflated and complete models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from parabayes._arguments import require_positive
from parabayes._errors import InputError, listing
from parabayes._types import Draws
from parabayes.data.counts.table import Counts, group_totals
from parabayes.inference.analysis import ALARM, SIDE_BY_SIDE, Analysis, Pointwise, Replicates
from parabayes.inference.counts import derived, leave_out, posterior, replicates, surveys, top_share
from parabayes.inference.counts.classical import estimates
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.draws import thinned
from parabayes.inference.effects import Population
from parabayes.inference.results import Quantity, Results
from parabayes.inference.runs.run import Run, analysis_of
from parabayes.models.counts.design import Design
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.counts.model import CountModel
from parabayes.models.counts.printed import is_summaries_alone, printed_figure
from parabayes.models.counts.specification import CountSpecification
from parabayes.models.sites.model import SiteModel

_FEW_DRAWS = 400
_TO_LEARN_SCATTER = 5
"""With fewer degrees of freedom, an sd is not known within a factor of 2 either way."""


@dataclass(frozen=True)
class CountAnalysis(Analysis[CountModel]):
    def __post_init__(self) -> None:
        super().__post_init__()
        family = self.likelihood.design.family
        if "k_above" in self.asked:
            require_positive("--k-above", self.asked["k_above"])
            if not (family.gamma and family.shapes):
                raise InputError("--k-above needs a negative binomial whose k is free.")
        for value in self.asked.get("concentrations", ()):
            require_positive("A concentration", value)
            if family.concentration is None:
                raise InputError(f"The {family.title} has no density of concentration.")

    @property
    def likelihood(self) -> Likelihood:
        return self.model.likelihood

    def classical(self, interval: float) -> Results:
        results = self._estimates(interval, full=True)
        results.warnings += self._about_data()
        return self.finish(results)

    def beside(self, interval: float) -> Results:
        return self.finish(self._estimates(interval, full=False))

    def _estimates(self, interval: float, *, full: bool) -> Results:
        if not full:
            return estimates.principal(self.likelihood, interval, full=False)
        family, frequencies = self.model.specification.family, self.asked.get("expected", False)
        return estimates.everything(self.likelihood, family, interval, frequencies=frequencies)

    def quantities(self, draws: Draws) -> list[Quantity]:
        return posterior.quantities(self.likelihood, draws)

    def posterior(self, draws: Draws, interval: float) -> Results:
        likelihood, results = self.likelihood, Results(interval)
        found = self._reported(draws)
        if "k_above" in self.asked:
            after = max(
                at
                for at, it in enumerate(found)
                if (it.name.startswith("k") and not it.group) or at == 0
            )
            found[after + 1 : after + 1] = posterior.above(found, self.asked["k_above"])
        if values := self.asked.get("concentrations"):
            density = posterior.concentration(
                likelihood, likelihood.from_draws(draws), np.array(values, float)
            )
            found += [
                Quantity(
                    "concentration_density", density[:, at, j], group, {"concentration": float(m)}
                )
                for at, group in enumerate(likelihood.design.groups)
                for j, m in enumerate(values)
            ]
        if likelihood.design.family.has_zeros:
            shares = top_share.by_group(likelihood, draws)
            after = sum(it.name.startswith(self._shapes) and not it.group for it in found)
            found = [*found[:after], shares[0], *found[after:], *shares[1:]]
        results.add_draws(found)
        if not likelihood.design.family.has_zeros:
            for name in ("detection", "missed"):
                results.add(name, "bayes", note=derived.NO_ZEROS)
        if len(likelihood.design.groups) == 1:
            results.pool_lone_group()
        return results

    def cautions(self, draws: Draws) -> list[str]:
        return self._about_data() + self.left_open() + self._too_many_missed(draws)

    def left_open(self) -> list[str]:
        """What the data leave to the priors."""
        found, made = [], fits(self.likelihood)
        for shape in self.likelihood.design.family.shapes:
            for side, names in enumerate(made.unidentified(shape)):
                if not names:
                    continue
                where = f" in {listing(names)}" if any(names) else ""
                end = ("0", "infinity")[side] if shape.positive else f"{shape.bounds[side]:g}"
                text = (
                    f"{shape.name} is not identified toward {end}{where}: the data do not rule out "
                    f"{shape.limits[side]}. The posterior's {('lower', 'upper')[side]} tail is the "
                    "prior's"
                )
                ridge = side == 0 and self._flat()
                found.append(
                    text
                    + (", and so are the detection rate's and the number missed." if ridge else ".")
                )
        if (sharing := self.likelihood.sharing).scatters and sharing.freedom < _TO_LEARN_SCATTER:
            name = self.likelihood.design.family.shapes[0].name
            found.append(
                f"{len(sharing.level)} groups are too few to learn how much {name} scatters "
                f"between them, so the prior of {name}_spread largely sets the width of the "
                "pooled intervals."
            )
        return found

    def _too_many_missed(self, draws: Draws) -> list[str]:
        design, zeros = (
            self.likelihood.design,
            group_totals(self.model.table, self.model.table.high == 0),
        )
        if design.zeros == "truncated" and "detection" in draws and zeros.all():
            cells = design.in_cells(self.likelihood.from_draws(thinned(draws, _FEW_DRAWS)))
            with np.errstate(all="ignore"):  # toward k = 0 they are countless
                carriers, _ = derived.drawn_carriers(design, cells, np.random.default_rng(0))
            if np.quantile(carriers.sum(axis=1), ALARM) > self.model.table.hosts:
                return [
                    "The fit implies more carriers missed than there were zeros, so its detection "
                    "rate is too low. The zero-inflated model respects that limit."
                ]
        return []

    @property
    def truncated(self) -> bool:
        return self.likelihood.design.zeros == "truncated"

    @property
    def subject(self) -> str:
        return subject_of(self.likelihood.design)

    @property
    def further_data(self) -> str | None:
        table = self.model.table
        means = zip(table.groups, map(str, printed_figure(table, "mean")), strict=True)
        return str(sorted(means)) if self.likelihood.means else None

    def recomputed(self, draws: Draws) -> Draws:
        design = self.likelihood.design
        with np.errstate(all="ignore"):  # a mean can underflow
            cells = design.in_cells(self.likelihood.from_draws(draws))
            return {"frequency": design.log_likelihood(cells).sum(axis=1)}

    def disputed(self, draws: Draws) -> list[Quantity]:
        """Detection and σ(0). A truncated model's σ(0) is by Grenfell's equation 13."""
        every = self.quantities(draws)
        found = [it for it in every if it.name in SIDE_BY_SIDE]
        table, design = self.model.table, self.likelihood.design
        if design.zeros != "truncated" or not group_totals(table, table.low == 0).any():
            return found
        totals = [
            dict(zip([None, *table.groups], [it.sum(), *it], strict=True))
            for it in (group_totals(table, table.low > 0), group_totals(table))
        ]
        return found + [
            Quantity(
                "true_negative",
                1 - (totals[0][it.group] + it.draws) / totals[1][it.group],
                it.group,
                note="equation 13",
                median=True,
            )
            for it in every
            if it.name == "missed"
        ]

    def simulate(self, point: Draws, rng: np.random.Generator) -> Counts:
        return surveys.simulate(
            self.likelihood.design, self.likelihood.from_draws(point).at(0), rng
        )

    def replicates(self, draws: Draws, interval: float, rng: np.random.Generator) -> Replicates:
        likelihood = self.likelihood
        found = replicates.replicates(
            likelihood.design, likelihood.from_draws(draws), interval, rng
        )
        said = ("These checks see the classes alone, and not the printed means.",)
        return replace(found, notes=said) if likelihood.means else found

    def pointwise(
        self, draws: Draws, rng: np.random.Generator, *, positives: bool = False
    ) -> Iterator[Pointwise]:
        return leave_out.hosts(
            self.likelihood.design, self.likelihood.from_draws(draws), positives=positives
        )

    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        likelihood, laws = self.likelihood, self._population(draws)
        if "location" not in laws:
            return "with fewer than three groups there is no population to draw a new one from"
        if likelihood.sharing.mode == "separate":
            return "with separate shapes, the other groups say nothing about a new one's"
        groups = likelihood.design.groups
        return Pointwise(
            leave_out.groups(likelihood, draws, laws), np.ones(len(groups)), list(groups)
        )

    @property
    def _shapes(self) -> tuple[str, ...]:
        return tuple(it.name for it in self.likelihood.design.family.shapes)

    def _population(self, draws: Draws) -> Population:
        return leave_out.population(self.likelihood, draws)

    def _reported(self, draws: Draws) -> list[Quantity]:
        return posterior.quantities(self.likelihood, draws, flat=self._flat())

    def _flat(self) -> bool:
        """Whether a truncated negative binomial's likelihood leaves k = 0 open."""
        design = self.likelihood.design
        free = design.zeros == "truncated" and design.family.gamma and design.family.shapes
        return bool(free and fits(self.likelihood).unidentified(design.family.shapes[0])[0])

    def _about_data(self) -> list[str]:
        design, table, found = self.likelihood.design, self.model.table, []
        names = np.array(table.groups, object)
        if len(empty := names[group_totals(table, table.high > 0) == 0]):
            fate = (
                "left out" if design.zeros == "truncated" else "kept, but say little of the shape"
            )
            found.append(f"No positives in {listing(empty)}: {fate}.")
        if len(
            ones := names[
                (group_totals(table, table.high > 1) == 0)
                & (group_totals(table, table.high > 0) > 0)
            ]
        ):
            found.append(
                f"Every positive count is 1 in the group {listing(ones)}: it says little of the "
                "shape."
            )
        no_zeros = group_totals(table, table.low == 0) == 0
        # Heavy infections may well have no zeros. A group with several ones should have some.
        suspect = no_zeros & (no_zeros.all() | (group_totals(table, table.low == 1) >= 3))
        if design.zeros != "truncated" and suspect.any():
            found.append(
                f"No zeros are recorded in {listing(names[suspect])}, and this model takes that to "
                "mean that there were none. If they were left out, fit the truncated model."
            )
        return found

    def finish(self, results: Results) -> Results:
        design, table = self.likelihood.design, self.model.table
        if design.zeros == "truncated":
            if zeros := int(group_totals(table, table.high == 0).sum()):
                results.add("zeros_set_aside", "observed", zeros)
                results.notes.append(f"{zeros:,} zeros were set aside.")
            for group in table.groups:
                if group not in design.groups:
                    results.add("k", "ml", group=group, note="no positives")
        if (table.volume != 1).any() or design.unit_volume != 1:
            law = "independent" if design.independent else "shared"
            results.add("unit_volume", "observed", design.unit_volume)
            results.notes.append(
                f"Means are for a volume of {design.unit_volume:g}, by the {law} law. Detection is "
                "for the volumes that were taken."
            )
        if design.efficiency < 1:
            results.notes.append(
                "Means are for full efficiency. Detection is at an efficiency of "
                f"{design.efficiency:g}."
            )
        if self.likelihood.means:
            what = "counts above 1" if is_summaries_alone(table) else "counts in wide classes"
            results.notes.append(
                f"Printed means are in the likelihood, by an approximation: the total of a group's "
                f"{what} is taken to be gamma, with its exact mean and variance."
            )
        if design.zeros != "complete" and design.family.has_zeros:
            results.notes.append(
                f"Detection and the carriers missed extrapolate the {design.family.title} to zero. "
                "Another family can fit as well and disagree on them."
            )
        results.align()
        if len(table.groups) == 1:
            results.pool_lone_group()
        return results


def subject_of(design: Design, alike: str = "") -> str:
    """`alike` says in what else than their group the hosts are compared."""
    if not design.family.shapes:
        return ""
    groups, hosts = len(design.groups), f"{design.hosts.sum():,.0f}"
    within = ", ".join(filter(None, ["within a group" * (groups > 1), alike]))
    whom = " ".join(filter(None, ["hosts" if design.zeros == "complete" else "carriers", within]))
    source = {
        "truncated": f"the {hosts} positives alone",
        "inflated": f"{hosts} hosts, allowing for true negatives",
        "complete": f"{hosts} hosts, all taken for carriers",
    }[design.zeros]
    among = f", in {groups:,} groups" * (groups > 1)
    return f"It is the aggregation among {whom}. It rests on {source}{among}."


def count_likelihood(run: Run, *, classes: bool = False) -> Likelihood:
    """With `classes`, of a run whose data have frequencies to show."""
    if not isinstance(run, Run) or not isinstance(run.specification, CountSpecification):
        raise InputError(f"This needs a run of a model of counts, not {run!r}.")
    if not isinstance(model := analysis_of(run).model, CountModel | SiteModel):
        raise InputError(
            "This needs a run with one law of counts for each group, and no formula. `predict` "
            "gives this run's figures."
        )
    if classes and isinstance(model, SiteModel):
        raise InputError("Summaries of sites have no frequencies. Draw their `prevalence_curve`.")
    return model.likelihood


ANALYSIS = CountAnalysis
