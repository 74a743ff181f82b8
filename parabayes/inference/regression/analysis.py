"""Inference for the count models, with formulas."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from parabayes._arguments import require_positive
from parabayes._errors import InputError, listing
from parabayes._limits import LARGEST_COUNT
from parabayes._numbers import figure
from parabayes._types import Draws, Floats, Ints
from parabayes.data.counts.hosts import Hosts, with_counts
from parabayes.inference.analysis import SIDE_BY_SIDE, Analysis, Pointwise, Replicates
from parabayes.inference.counts import top_share
from parabayes.inference.counts.analysis import subject_of
from parabayes.inference.counts.leave_out import host_labels
from parabayes.inference.counts.posterior import above
from parabayes.inference.draws import thinned
from parabayes.inference.jobs.threads import slices
from parabayes.inference.linear import coefficients
from parabayes.inference.linear.bands import covariates_of
from parabayes.inference.linear.groups import groupwise
from parabayes.inference.linear.ml import fit_of
from parabayes.inference.regression import replicates
from parabayes.inference.results import Quantity, Results
from parabayes.models.regression.model import RegressionModel

_CELLS = 600


@dataclass(frozen=True)
class RegressionAnalysis(Analysis[RegressionModel]):
    def __post_init__(self) -> None:
        super().__post_init__()
        if "k_above" in self.asked:
            require_positive("--k-above", self.asked["k_above"])
            if "k" not in self.model.priors:
                raise InputError("--k-above needs a negative binomial whose k is free.")
        for flag in {"concentrations", "expected"}.intersection(self.asked):
            raise InputError(
                f"--{flag} needs one law for each group, so it does not go with a formula. "
                "`predict` and `check --expected` give such figures."
            )

    @property
    def truncated(self) -> bool:
        return self.model.cells.plain.zeros == "truncated"

    @property
    def subject(self) -> str:
        names = listing(covariates_of(self.model.system))
        return subject_of(self.model.cells.plain, f"alike in {names}" * bool(names))

    @property
    def further_data(self) -> None:
        return None

    def classical(self, interval: float) -> Results:
        results = self.beside(interval)
        results.warnings += self._about_data() + coefficients.unidentified(self.model.system)
        return results

    def beside(self, interval: float) -> Results:
        model, design = self.model, self.model.cells.plain
        results = coefficients.ml_rows(model.system, interval)
        if "k" in model.priors and any(it.coefficients for it in model.system.predictors):
            system = model.unadjusted
            found = fit_of(system).profiled(system.places[1].start, interval)
            k = Results(interval)
            note = "without the covariates"
            coefficients.add_unlinked(k, "k_unadjusted", system.predictors[1], found, note)
            results.rows[1:1] = k.rows
            results.notes.append(
                "This k is among hosts who are alike in the covariates. Without them their effects "
                f"count as aggregation, and ml puts k at {figure(np.exp(found.value), digits=3)}."
            )
        results.notes.append(
            "Coefficients are on the scale of the log, or of the logit for the true negatives, and "
            "in each covariate's own units. A ratio is a coefficient's exponential."
        )
        if self.truncated and (zeros := int(model.table.frequency[model.table.high == 0].sum())):
            results.add("zeros_set_aside", "observed", zeros)
            results.notes.append(f"{zeros:,} zeros were set aside. The mean is of all carriers.")
        if (model.table.volume != 1).any() or design.unit_volume != 1:
            results.add("unit_volume", "observed", design.unit_volume)
            results.notes.append(f"Means are for a volume of {design.unit_volume:g}.")
        if not design.family.has_zeros:
            results.notes.append(
                "The log-series has no mean. Here it stands for the limit of mean/k."
            )
        return results

    def quantities(self, draws: Draws) -> list[Quantity]:
        return coefficients.quantities(self.model.system, draws)

    def posterior(self, draws: Draws, interval: float) -> Results:
        results, found = Results(interval), self.quantities(draws)
        if "k_above" in self.asked:
            found[1:1] = above(found, self.asked["k_above"])
        if self.model.cells.plain.family.has_zeros:
            found.insert(len(self.model.cells.plain.family.shapes) or 1, self._top_share(draws))
        results.add_draws([*found, *coefficients.effects(self.model.system, draws)])
        return results

    def cautions(self, draws: Draws) -> list[str]:
        return self._about_data() + coefficients.unidentified(self.model.system)

    def recomputed(self, draws: Draws) -> Draws:
        with np.errstate(all="ignore"):  # a mean can underflow
            cells = map(self.model.cells.log_likelihood, self.model.system.at(draws))
            return {"count": np.array([it.sum() for it in cells])}

    def disputed(self, draws: Draws) -> list[Quantity]:
        return [it for it in self.quantities(draws) if it.name in SIDE_BY_SIDE]

    def simulate(self, point: Draws, rng: np.random.Generator) -> Hosts:
        cells, cell = self.model.cells, self.model.cells.each_host.cell
        counts = cells.draw(self.model.system.at(point, cell)[:1], cell, rng)[0]
        LARGEST_COUNT.enforce(counts.max(), f"simulated like {self.model.table.source}")
        ends = replicates.recorded(self.model, counts)
        return with_counts(self.model.table, cells.first[cell], *ends)

    def replicates(self, draws: Draws, interval: float, rng: np.random.Generator) -> Replicates:
        return replicates.replicates(self.model, draws, interval, rng)

    def pointwise(
        self, draws: Draws, rng: np.random.Generator, *, positives: bool = False
    ) -> Iterator[Pointwise]:
        """With `positives`, only those, each predicted given that it is positive."""
        cells, design = self.model.cells, self.model.cells.plain
        starts, place = cells.classes.starts(), np.zeros(len(cells.first), np.int64)
        place[cells.each_host.cell] = replicates.places(self.model)
        for block in slices(len(place), len(draws["mean"])):
            classes = cells.classes.select(slice(starts[block.start], starts[block.stop]))
            if not (kept := classes.low >= positives).any():
                continue
            linear, given = self.model.system.at(draws, block), None
            if positives and not self.truncated:
                taken = cells.as_taken(linear.swapaxes(0, 1), block)
                given = design.log_detection(taken, linear.shape[2])
                given += 0 if taken.true_negative is None else np.log1p(-taken.true_negative)
                given = given[:, classes.cell[kept] - block.start]
            labels = host_labels(design, replace(classes, cell=place[classes.cell]).select(kept))
            values = cells.class_logs(linear, block)
            yield Pointwise(
                values if kept.all() else values[:, kept], classes.weight[kept], labels, given
            )

    def members(self, positives: bool) -> tuple[Ints, Floats]:
        cells, table = self.model.cells, self.model.table
        unit = cells.classes.holding(cells.of_row, table.low[cells.rows])
        kept = cells.classes.low >= positives
        units = (kept.cumsum() - 1).astype(np.int64)[unit[kept[unit]]]
        return units, table.frequency[cells.rows][kept[unit]].astype(float)

    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        return groupwise(self.model.system, draws)

    def _top_share(self, draws: Draws) -> Quantity:
        """Cells are put in bands of the fitted mean, which hold few hosts and few parasites.
        The middle cell of each stands for the rest."""
        cells, system = self.model.cells, self.model.system
        fitted = system.predictors[0].at(thinned(draws, 20)).mean(axis=0)
        order = np.argsort(fitted, kind="stable")
        mass = cells.hosts * (
            np.exp(fitted) / (cells.hosts @ np.exp(fitted)) + 1 / cells.hosts.sum()
        )
        band = (mass[order].cumsum() * _CELLS / 2).astype(int)
        _, first, sizes = np.unique(band, return_index=True, return_counts=True)
        some, hosts = order[first + sizes // 2], np.add.reduceat(cells.hosts[order], first)
        linear = system.at(top_share.few_draws(draws, len(some)), some).swapaxes(0, 1)
        return top_share.shares(cells.plain, cells.parameters(linear), hosts)[0]

    def _about_data(self) -> list[str]:
        table, found = self.model.table, []
        covariates = table.covariates.with_group(table.group, table.groups)
        for it in self.model.system.predictors:
            for atom in it.terms.levels:
                codes, levels = covariates[atom.columns[0]].as_factor()
                hosts, positives = (
                    np.bincount(codes.astype(int), table.frequency * seen, len(levels))
                    for seen in (1, table.high > 0)
                )
                if len(empty := np.array(levels)[(hosts > 0) & (positives == 0)]):
                    fate = "left out" if self.truncated else "its coefficient has no lower bound"
                    found.append(
                        f"The term {atom.label} has only zeros in {listing(empty)}: {fate}."
                    )
        if not self.truncated and not (table.frequency[table.low == 0]).any():
            found.append(
                "No zeros are recorded, and this model takes that to mean that there were none. If "
                "they were left out, fit the truncated model."
            )
        return list(dict.fromkeys(found))


ANALYSIS = RegressionAnalysis
