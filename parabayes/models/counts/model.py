"""A model of counts, applied to a table."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes.data.counts.hosts import Hosts, without_covariates
from parabayes.data.counts.read import read_hosts, read_survey
from parabayes.data.counts.sites import Sites
from parabayes.data.counts.summaries import Summaries
from parabayes.data.counts.table import Counts, class_label, group_totals, select_groups
from parabayes.models.counts import graph
from parabayes.models.counts.bend import MEDIAN, SPREAD, NegativeBend
from parabayes.models.counts.design import Design, Zeros
from parabayes.models.counts.likelihood import Likelihood, Location
from parabayes.models.counts.printed import PrintedMeans, as_counts, is_summaries_alone
from parabayes.models.counts.sharing import Sharing
from parabayes.models.counts.specification import CountSpecification, formulas_of, has_formula
from parabayes.models.families import family_named
from parabayes.models.families.negative_binomial import with_fixed_k
from parabayes.models.linear.formula import wanted_by
from parabayes.models.linear.terms import with_bases
from parabayes.models.model import Bend, Model, Tuning
from parabayes.models.priors import Default

_MANY_GROUPS, _GROUPS_TO_BEND, _VERY_MANY_GROUPS = 8, 25, 200
_ZEROS: dict[str, Zeros] = {"truncated": "truncated", "zero-inflated": "inflated"}
_ADJECTIVES = {"truncated": "zero-truncated ", "inflated": "zero-inflated ", "complete": ""}


class CountModel(Model[CountSpecification, Counts]):
    kind = Counts

    @classmethod
    def zeros(cls, specification: CountSpecification) -> Zeros:
        return _ZEROS.get(specification.name, "complete")

    @classmethod
    def read(cls, specification: CountSpecification, data: Any, **reading: Any) -> Any:
        if has_formula(specification):
            formulas = formulas_of(specification).values()
            hosts = read_hosts(data, wanted_by(formulas), **reading)
            used = hosts.frequency * (hosts.low >= (cls.zeros(specification) == "truncated"))
            known = with_bases(hosts.covariates, formulas, used.astype(float))
            return hosts if known is hosts.covariates else replace(hosts, covariates=known)
        if isinstance(data, Hosts):
            data = without_covariates(data)
        table = read_survey(data, **reading)
        if isinstance(table, Sites) and specification.name != "complete":
            raise InputError(
                f"{table.source} holds summaries of sites. There the zeros are all that tells k, "
                f"so the {specification.name} model cannot be fitted. Fit the complete model."
            )
        if isinstance(table, Summaries):
            return as_counts(table, zeros=cls.zeros(specification) != "truncated")
        return table

    def check(self) -> None:
        table, zeros = self.table, self.zeros(self.specification)
        if not group_totals(table, table.high > 0).any():
            raise InputError(f"{table.source}: there are no positive counts, so nothing to fit.")
        if zeros == "inflated" and not group_totals(table, table.low == 0).any():
            raise InputError(
                f"{table.source}: no zeros are recorded, so the true negatives cannot be counted. "
                "Add the hosts with a count of 0, or fit the truncated model."
            )
        mixed = np.flatnonzero((table.low == 0) & (table.high > 0) & (table.frequency > 0))
        if zeros == "truncated" and len(mixed):
            raise InputError(
                f"{table.source}: class {class_label(0, table.high[mixed[0]])} of "
                f"{table.groups[table.group[mixed[0]]]} mixes zeros with positives, so the zeros "
                "cannot be set aside. Fit the complete model."
            )

    @cached_property
    def likelihood(self) -> Likelihood:
        chosen, table, zeros = self.specification, self.table, self.zeros(self.specification)
        informed = group_totals(table, table.low > 0 if zeros == "truncated" else 1.0) > 0
        used = table if informed.all() else select_groups(table, compress(table.groups, informed))
        design = Design(
            table=used,
            family=family_named(chosen.family)
            if isinstance(chosen.k, str)
            else with_fixed_k(chosen.k, "negative binomial"),
            zeros=zeros,
            unit_volume=chosen.unit_volume or float(table.volume.min()),
            independent=chosen.volume_law == "independent",
            efficiency=chosen.efficiency,
        )
        means = PrintedMeans(design) if chosen.use_means or is_summaries_alone(table) else None
        if means:
            means.check()
        return Likelihood(
            design=design,
            sharing=Sharing.of(chosen.k, used, scatter=chosen.k_spread is None),
            location=self._location(zeros),
            common_negative=getattr(chosen, "true_negative", None) == "common",
            means=means if means and len(means.cells) else None,
        )

    @property
    def defaults(self) -> dict[str, Default]:
        return graph.shape_defaults(self.likelihood) | graph.location_defaults(self.likelihood)

    def graph(self) -> Any:
        return graph.build(self.likelihood, self.priors, graph.exchangeable_locations)

    @property
    def start(self) -> Mapping[str, Any]:
        return graph.start(self.likelihood)

    @cached_property
    def bend(self) -> Bend | None:
        usual = MEDIAN in self.defaults and not {MEDIAN, SPREAD} & set(self.specification.priors)
        # With few groups the spread can be large, and there the bend overshoots.
        many = len(self.likelihood.design.groups) >= _GROUPS_TO_BEND
        return NegativeBend.of(self.likelihood) if usual and many else None

    @property
    def tuning(self) -> Tuning:
        pooled, design = self.likelihood.pooled, self.likelihood.design
        # A few groups leave the hierarchy's spread with a long tail, which needs short steps.
        if pooled and len(design.groups) < _MANY_GROUPS:
            return Tuning(target_accept=0.95)
        if design.zeros == "inflated":  # a rare share of true negatives meets a wall from below
            spread = pooled and not self.likelihood.common_negative
            bent = len(design.groups) >= _VERY_MANY_GROUPS and self.bend is not None
            return Tuning(target_accept=0.95 if spread and not bent else 0.9)
        if len(design.groups) >= _VERY_MANY_GROUPS and not self.likelihood.sharing.scatters:
            return Tuning(target_accept=0.8)
        return Tuning() if pooled else Tuning(target_accept=0.9)

    @property
    def description(self) -> str:
        design, k = self.likelihood.design, self.specification.k
        words = _ADJECTIVES[design.zeros] + design.family.title
        if not isinstance(k, str):
            return f"{words}, k fixed at {k:g}"
        shapes = " and ".join(it.name for it in design.family.shapes)
        if not shapes or len(self.table.groups) == 1:
            return words
        scatter = ", with scatter between groups" * self.likelihood.sharing.scatters
        if k.startswith("by:"):
            return f"{words}, {shapes} by {k[3:]}{scatter}"
        if k == "trend":
            return f"{words}, trend in {shapes}{scatter}"
        return f"{words}, {k} {shapes}"

    @property
    def options(self) -> dict[str, Any]:
        return super().options | {"unit_volume": self.likelihood.design.unit_volume}

    def _location(self, zeros: Zeros) -> Location:
        with_zeros = zeros == "inflated" and self.specification.k == "trend"
        return "mean" if with_zeros or zeros == "complete" else "excess"


MODEL = CountModel
