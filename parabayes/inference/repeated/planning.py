"""Planning the next survey from repeated samples: another day, or another slide?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from parabayes._arguments import require_whole
from parabayes._errors import InputError
from parabayes._numbers import figure, percent
from parabayes._types import Floats
from parabayes.inference.draws import thinned
from parabayes.inference.repeated.designs import Hosts
from parabayes.inference.results import Quantity, Results, tails, unstable
from parabayes.inference.runs.run import Run, analysis_of, draws_of, labels_of
from parabayes.models.repeated.cells import Design
from parabayes.models.repeated.model import RepeatedModel

INTENSITIES = (0.5, 2.0, 10.0, 50.0)
"""Hosts' own mean counts on a slide."""

_MOST = 12
_ONE, _ANOTHER = Design(1, 1), {"sample": Design(2, 1), "slide": Design(1, 2)}


def repeated_model(run: Run) -> RepeatedModel:
    if not isinstance(run, Run) or not isinstance(model := analysis_of(run).model, RepeatedModel):
        raise InputError(f"This needs a run of the repeated model, not {run!r}.")
    return model


def planned(run: Run, samples: int | None, slides: int | None, draws: int = 4000) -> Hosts:
    """For each design up to this one. By default that has one more sample than the survey's."""
    model = repeated_model(run)
    cells, assumed = model.cells, model.specification.slide_law == "poisson"
    known = "k_sample" in cells.levels, "k_slide" in cells.levels or assumed
    usual = cells.usual.samples + 1, max(cells.usual.slides, 2)
    sizes = [
        min(default, _MOST) ** told
        if given is None
        else require_whole(f"--{name}", given, 1, _MOST)
        for name, given, default, told in zip(
            Design._fields, (samples, slides), usual, known, strict=True
        )
    ]
    if sizes[0] > 1 and not known[0]:
        raise InputError(
            "Each host of this survey gave one sample, so it cannot say what a second would find."
        )
    if sizes[1] > 1 and not known[1]:
        raise InputError(
            "Each sample of this survey has one slide, so it cannot say what a second would find. "
            "To assume that slides differ by chance alone, fit with --slide-law poisson."
        )
    designs = {
        *Design(*sizes).within(),
        *(it for it, told in zip(_ANOTHER.values(), known, strict=True) if told),
    }
    return Hosts.at(model, thinned(draws_of(run), draws), sorted(designs))


def plan_designs(
    run: Run, samples: int | None, slides: int | None, precision: float | None, interval: float
) -> pd.DataFrame:
    hosts, results = planned(run, samples, slides), Results(interval, warnings=list(run.warnings))
    surveyed = len(hosts.cells.table.hosts)

    def add(name: str, values: Floats, note: str = "", **keys: float) -> None:
        results.add_draws(
            Quantity(name, own, None, {**design._asdict(), **keys}, note, unstable(own))
            for design, own in zip(hosts.designs, values.T, strict=True)
        )

    margin = ndtri(tails(interval)[1]) * hosts.variation()
    add("prevalence", hosts.prevalence())
    add("sensitivity", hosts.sensitivity(), "all carriers")
    for intensity, values in zip(
        INTENSITIES, hosts.sensitivity_at(INTENSITIES).swapaxes(0, 1), strict=True
    ):
        add("sensitivity", values, intensity=intensity)
    add("mean_precision", margin / np.sqrt(surveyed), f"± share, with {surveyed:,} hosts")
    if precision:
        add(
            "hosts_needed",
            np.ceil((margin / precision) ** 2),
            f"for the mean ± {percent(precision)}",
        )
    results.notes += _Choice(hosts, interval).words()
    results.notes.append(
        "An intensity is a host's own mean count on a slide. The precision is that of the mean "
        f"count in a simple random sample of such hosts: half its {percent(interval)} interval, as "
        "a share of the mean."
    )
    everyone = "true_negative" not in hosts.cells.levels
    results.notes.append(
        "This model takes every host for a carrier, however light, so the sensitivity to all "
        "carriers is the prevalence. Fit with --true-negative common for another view."
        if everyone
        else "The sensitivity to all carriers extrapolates to infections too light to be seen."
    )
    return results.frame(**labels_of(run))


@dataclass(frozen=True)
class _Choice:
    """A second sample against a second slide, from one slide of one sample."""

    hosts: Hosts
    interval: float

    def words(self) -> list[str]:
        at = {design: position for position, design in enumerate(self.hosts.designs)}
        found, variance = self.hosts.prevalence(), self.hosts.variation() ** 2
        gains, said = {}, []
        for name, design in _ANOTHER.items():
            if design in at:
                gains[name] = found[:, at[design]] - found[:, at[_ONE]]
                saved = 1 - np.median(variance[:, at[design]] / variance[:, at[_ONE]])
                said.append(
                    f"A second {name} finds {self._spanned(100 * gains[name])} more positives in "
                    f"100 hosts, and gives as precise a mean with {percent(saved, 2)} fewer hosts."
                )
        if len(gains) < len(_ANOTHER):
            return [" ".join(said)] * bool(said)
        ratio = gains["sample"] / gains["slide"]
        return [
            f"Another day, or another slide? {' '.join(said)} For finding positives, a second "
            f"sample is worth {self._spanned(ratio)} times a second slide: take it unless it costs "
            f"over {figure(np.median(ratio), digits=2)} times as much."
        ]

    def _spanned(self, draws: Floats) -> str:
        ends = np.quantile(draws, [0.5, *tails(self.interval)])
        return "{} ({} to {})".format(*(figure(it, digits=2) for it in ends))
