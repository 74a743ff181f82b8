"""The complete model, applied to summaries of sites."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes.data.counts.sites import Sites
from parabayes.data.counts.table import tally
from parabayes.models.counts import graph
from parabayes.models.counts.model import CountModel
from parabayes.models.counts.specification import CountSpecification
from parabayes.models.families import family_named
from parabayes.models.model import Model, Tuning
from parabayes.models.pooling import LEAST_TO_POOL
from parabayes.models.priors import Default
from parabayes.models.sites.likelihood import SiteLikelihood


@dataclass(frozen=True, eq=False)
class _WithTotals(CountModel):
    """Of the classes 0 and 1+, with the totals in its likelihood."""

    sites: Sites

    @cached_property
    def likelihood(self) -> SiteLikelihood:
        plain = CountModel(self.specification, self.table).likelihood
        parts = {it.name: getattr(plain, it.name) for it in fields(plain)}
        return SiteLikelihood(**parts, sites=self.sites)


class SiteModel(Model[CountSpecification, Sites]):
    """Its parameters, priors and pooling are those of the model of `counts`."""

    kind = Sites

    @classmethod
    def read(cls, specification: CountSpecification, data: Any, **reading: Any) -> Any:
        return CountModel.read(specification, data, **reading)

    def check(self) -> None:
        chosen, source = self.specification, self.table.source
        if not (family := family_named(chosen.family)).gamma:
            raise InputError(
                f"{source}: summaries of sites cannot tell the {family.title} from the negative "
                "binomial, and have an exact law under that alone. Use --family nb."
            )
        if chosen.use_means:
            raise InputError(f"{source}: --use-means is idle, since a site's mean is always used.")
        self.counts.check()
        if chosen.k == "trend" and (some := (self.table.positive > 0).sum()) < LEAST_TO_POOL:
            raise InputError(
                f"{source}: --k trend needs at least {LEAST_TO_POOL} sites with positives, and "
                f"this table has {some}. Use --k common."
            )

    @cached_property
    def counts(self) -> _WithTotals:
        table = self.table
        classes = tally(
            group=np.arange(len(table.groups))[:, None],
            volume=table.volume[:, None],
            low=[0, 1],
            high=[0, np.inf],
            frequency=np.column_stack([table.examined - table.positive, table.positive]),
            **{name: getattr(table, name) for name in ("groups", "traits", "varying", "source")},
        )
        return _WithTotals(self.specification, classes, table)

    @property
    def likelihood(self) -> SiteLikelihood:
        return self.counts.likelihood

    @property
    def defaults(self) -> dict[str, Default]:
        return self.counts.defaults

    def graph(self) -> Any:
        from parabayes.models.sites.observed import observe

        return graph.build(self.likelihood, self.priors, graph.exchangeable_locations, observe)

    @property
    def start(self) -> Mapping[str, Any]:
        return self.counts.start

    @property
    def tuning(self) -> Tuning:
        return self.counts.tuning

    @property
    def description(self) -> str:
        return f"{self.counts.description}, from summaries of sites"

    @property
    def options(self) -> dict[str, Any]:
        return self.counts.options


MODEL = SiteModel
