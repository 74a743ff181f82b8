"""Inference for repeated samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parabayes._errors import listing
from parabayes._limits import LARGEST_COUNT
from parabayes._types import Draws, Floats, Ints
from parabayes.data.covariates import GROUP, Covariates
from parabayes.data.repeated.table import Slides
from parabayes.data.table import digest
from parabayes.inference.analysis import Analysis, Pointwise, Replicates
from parabayes.inference.jobs.threads import BLOCK, in_threads, slices
from parabayes.inference.linear import coefficients
from parabayes.inference.linear.groups import groupwise
from parabayes.inference.linear.ml import fit_of
from parabayes.inference.repeated import designs, replicates
from parabayes.inference.repeated.ordinary import ordinary_rows
from parabayes.inference.results import Quantity, Results, unstable
from parabayes.models.repeated.model import RepeatedModel
from parabayes.models.repeated.patterns import Pattern, Patterns

_BETWEEN = {
    "k": "between hosts",
    "sigma": "sd of hosts' log levels",
    "k_sample": "between a host's samples",
    "k_slide": "between a sample's slides",
}
_LARGER = 8
"""Than the usual block, since each costs a call of the kernel for every draw."""
_FEW = 10
"""Of positive hosts' samples beyond their first, or of positive samples' slides."""


@dataclass(frozen=True)
class RepeatedAnalysis(Analysis[RepeatedModel]):
    @property
    def subject(self) -> str:
        table, levels = self.model.table, self.model.cells.levels
        whom = "carriers" if "true_negative" in levels else "hosts, all taken for carriers"
        apart = ", apart from that between one host's samples" * ("k_sample" in levels)
        return (
            f"It is the variation between {whom}{apart}, and rests on {len(table.count):,} slides "
            f"of {len(table.hosts):,} hosts."
        )

    @property
    def further_data(self) -> str:
        return digest(replace(self.model.table, covariates=Covariates()))

    def classical(self, interval: float) -> Results:
        results = self.beside(interval)
        results.warnings += self.cautions({})
        return results

    def beside(self, interval: float) -> Results:
        model, cells = self.model, self.model.cells
        results, ordinary = (
            coefficients.ml_rows(model.system, interval),
            ordinary_rows(model, interval),
        )
        for row in results.rows:
            row["note"] = _explained(row["quantity"], row["note"])
        results.notes += self._meaning()
        results.extend(ordinary)
        shown = designs.reported(cells.usual)
        if not model.system.effects:
            linear = model.system.fixed(fit_of(model.system).point)[:, None, cells.strata[0]]
            for design, share in zip(
                shown, designs.Hosts(cells, linear, shown).prevalence()[0], strict=True
            ):
                results.add("prevalence", "ml", share, **design._asdict())
        shares, hosts = designs.seen(cells, shown)
        for design, share in zip(shown, shares, strict=False):
            results.add("prevalence", "observed", share, **design._asdict())
        if hosts:
            results.notes.append(
                "Prevalence is the share positive that each design would find. The observed one "
                f"is among the {hosts:,} of {len(model.table.hosts):,} hosts who gave "
                f"{cells.usual}."
            )
        if (model.table.volume != 1).any() or cells.unit_volume != 1:
            results.add("unit_volume", "observed", cells.unit_volume)
            results.notes.append(
                f"Means are for a volume of {cells.unit_volume:g}, and prevalence for slides of "
                f"{cells.usual_volume * cells.unit_volume:g}."
            )
        results.align()
        return results

    def quantities(self, draws: Draws) -> list[Quantity]:
        found = coefficients.quantities(self.model.system, draws)
        return [replace(it, note=_explained(it.name, it.note)) for it in found]

    def posterior(self, draws: Draws, interval: float) -> Results:
        model, results, usual = self.model, Results(interval), self.model.cells.usual
        hosts = designs.Hosts.at(model, draws, designs.reported(usual))
        results.add_draws(self.quantities(draws))
        results.add_draws(
            Quantity("prevalence", share, keys=design._asdict())
            for design, share in zip(hosts.designs, hosts.prevalence().T, strict=True)
        )
        if "true_negative" in model.cells.levels:
            results.add_draws([self._detection(hosts)])
        if len(model.table.groups) > 1:
            results.add_draws(self._by_group(hosts, draws))
        own = f"(1|{GROUP})"
        results.add_draws(
            it for it in coefficients.effects(model.system, draws) if it.keys["term"] != own
        )
        return results

    def cautions(self, draws: Draws) -> list[str]:
        table, levels, found = self.model.table, self.model.cells.levels, []
        positives = np.bincount(table.group[table.host], table.count > 0)
        if len(empty := np.array(table.groups, object)[positives == 0]):
            found.append(f"No positives in {listing(empty)}: kept, but say little of the shapes.")
        owner, totals = self.model.cells.owner, np.bincount(table.sample, table.count)
        repeats: dict[str, tuple[str, Ints, Any]] = {
            "k_sample": ("hosts have too few further samples", owner, totals),
            "k_slide": ("samples have too few further slides", table.sample, table.count),
        }
        for name, (words, owners, counts) in repeats.items():
            number = (np.bincount(owners) - 1) @ (np.bincount(owners, counts) > 0)
            if name in levels and number < _FEW:
                found.append(
                    f"The positive {words} ({number}) to say much of {name}, or of how the "
                    "variation divides between the levels."
                )
        if table.count.all():
            found.append(
                "No zeros are recorded, and this model takes that to mean that there were none. If "
                "empty slides were left out, put them back."
            )
        return found + coefficients.unidentified(self.model.system)

    def recomputed(self, draws: Draws) -> Draws:
        cells = map(self.model.cells.log_likelihood, self.model.system.at(draws))
        return {"count": np.array([it.sum() for it in cells])}

    def disputed(self, draws: Draws) -> list[Quantity]:
        hosts = designs.Hosts.at(self.model, draws, [self.model.cells.usual])
        shapes = [it for it in self.quantities(draws) if it.name in (*_BETWEEN, "true_negative")]
        return [*shapes, replace(self._detection(hosts), keys={})]

    def simulate(self, point: Draws, rng: np.random.Generator) -> Slides:
        table, counts = self.model.table, next(replicates.surveys(self.model, point, rng))
        LARGEST_COUNT.enforce(int(counts.max()), f"simulated like {table.source}")
        return replace(table, count=counts, notes=(), warnings=())

    def replicates(self, draws: Draws, interval: float, rng: np.random.Generator) -> Replicates:
        return replicates.replicates(self.model, draws, interval, rng)

    def pointwise(self, draws: Draws, rng: np.random.Generator) -> Iterator[Pointwise]:
        """A unit is a host with all its slides."""
        cells, table, size = self.model.cells, self.model.table, len(draws["mean"])
        for block in slices(len(cells.first), size // _LARGER):
            patterns = cells.like(cells.patterns.cells[block])

            def logs(part: slice, block: slice = block, patterns: Patterns = patterns) -> Floats:
                linear = self.model.system.at({name: it[part] for name, it in draws.items()}, block)
                return np.asarray(patterns.log_probability(cells.named(linear.swapaxes(0, 1))))

            values = in_threads(logs, slices(size, BLOCK // 100), "hosts")
            labels = [
                f"{table.groups[table.group[host]]}: {_label(it)}"
                for host, it in zip(cells.first[block], patterns.cells, strict=True)
            ]
            yield Pointwise(np.concatenate([*values]), cells.hosts[block], labels)

    def members(self, positives: bool) -> tuple[Ints, Floats]:
        return self.model.cells.of_host, np.ones(len(self.model.table.hosts))

    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        return groupwise(self.model.system, draws)

    def _detection(self, hosts: designs.Hosts) -> Quantity:
        usual = self.model.cells.usual
        found = hosts.sensitivity()[:, hosts.designs.index(usual)]
        return Quantity("detection", found, keys=usual._asdict(), note="of carriers")

    def _by_group(self, hosts: designs.Hosts, draws: Draws) -> Iterator[Quantity]:
        cells, groups, between = (
            self.model.cells,
            self.model.table.groups,
            self.model.system.predictors[1],
        )
        figures = hosts.by_group(cells.usual)
        if self.model.specification.k == "hierarchical":
            firsts = np.searchsorted(self.model.table.group[cells.first], np.arange(len(groups)))
            figures = {between.name: between.unlink(between.at(draws, firsts))} | figures
        for name, values in figures.items():
            keys = cells.usual._asdict() if name == "prevalence" else {}
            for group, own in zip(groups, np.ascontiguousarray(values.T), strict=True):
                yield Quantity(name, own, group, keys, median=unstable(own))

    def _meaning(self) -> list[str]:
        """What the hosts' shape stands for, where the design or the formulas change that."""
        model, table, levels = self.model, self.model.table, self.model.cells.levels
        name, samples = model.system.predictors[1].name, table.sample[-1] + 1
        among = "carriers" if "true_negative" in levels else "hosts"
        alike = any(it.coefficients or it.factors for it in model.system.predictors)
        found = [f"{name} is between {among}{' who are alike in group and covariates' * alike}."]
        if len(table.count) == len(table.hosts):
            found.append(
                f"Each host has one slide, so there is no k_sample or k_slide, and {name} includes "
                "the variation between samples and between slides, as in the count models."
            )
        elif "k_sample" not in levels:
            found.append(
                f"Each host gave one sample, so there is no k_sample, and {name} includes the "
                "variation between one host's samples."
            )
        elif len(table.count) == samples:
            found.append(
                "Each sample has one slide, so there is no k_slide, and k_sample includes the "
                "variation between one sample's slides."
            )
        if "true_negative" in levels:
            found.append(
                "The mean is of carriers. The true negatives and detection extrapolate the hosts' "
                "law to light infections: another --family can fit as well and disagree on them."
            )
        return found


def _explained(name: str, note: str) -> str:
    return "; ".join(filter(None, [_BETWEEN.get(name), note]))


def _label(host: Pattern) -> str:
    return " | ".join("+".join(str(count) for _, count in sample) for sample in host)


ANALYSIS = RepeatedAnalysis
