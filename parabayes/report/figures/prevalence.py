"""School prevalence against that of the other age groups, and of the whole community."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import logit

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes._types import Floats
from parabayes.data.prevalence.by_age import SCHOOL, about
from parabayes.inference.prevalence.analysis import PrevalenceAnalysis
from parabayes.inference.prevalence.curves import Curves, all_ages, fitted_range
from parabayes.inference.prevalence.lines import Lines
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.runs.run import analysis_of, as_run, draws_of
from parabayes.models.prevalence.specification import Prevalence
from parabayes.report.figures.style import BLUE, GREEN, GREY, INK, band, panels, styled

_STEPS = 1000
"""The classical curve takes a survey, so school prevalence is so many children in this number."""


@styled
def school_against_community(run: Any, *, age_shares: Any = None) -> Figure:
    """For each species: pre-school, adult and age-standardised prevalence against the school's.

    The dark band is for the mean curve, and the dotted one for a new place.
    """
    run = as_run(run)
    if not isinstance(run.specification, Prevalence):
        raise InputError(f"This figure needs a prevalence run, not {run.specification.name}.")
    study = PrevalenceAnalysis(analysis_of(run).model, {"age_shares": age_shares})
    table, model, rng = run.table, study.model, np.random.default_rng(run.seed)
    mixes = {"preschool": np.eye(3)[0], "adult": np.eye(3)[2], "community": study.shares}
    titles = [about(species) + name for species in table.species for name in mixes]
    figure, grid = panels(titles, sharey="row")
    for at in range(len(table.species)):
        rows = (table.species_of == at) & (table.examined[:, SCHOOL] > 0)
        examined, positive = table.examined[rows], table.positive[rows]
        reach = np.clip(np.nan_to_num(1.25 * fitted_range(table, at)[1], nan=1), 0.06, 0.999)
        children = np.unique(np.linspace(1, _STEPS * reach, 50).astype(int))
        s = children / _STEPS
        curves = Curves.of(model.form, draws_of(run), [at])
        mean = all_ages(logit(s), curves.mean(logit(s)))
        place = all_ages(logit(s), curves.place(logit(s), rng))
        lines = Lines.fitted(study.regressions(at), model.specification.threshold)
        classical = lines.predict(children, np.full_like(children, _STEPS)).prevalence
        classical[s <= model.specification.threshold] = np.nan
        for axes, mix in zip(grid[3 * at :], mixes.values(), strict=False):
            used = mix > 0
            axes.plot(100 * s, 100 * s, color=GREY, linewidth=0.7, label="Equal to school")
            band(axes, 100 * s, 100 * mean @ mix, label="The curve's posterior, 95%")
            _new_place(axes, 100 * s, 100 * place @ mix)
            curve = 100 * classical[:, used] @ mix[used]
            axes.plot(100 * s, curve, color=GREEN, linestyle="--", label="Maximum likelihood")
            whole = (examined[:, used] > 0).all(axis=1)
            _sites(axes, positive[whole] / np.maximum(examined[whole], 1), examined[whole], mix)
            axes.set_xlim(-2 * reach, 102 * reach)
    figure.suptitle(plot_label(f"{table.source}: {model.form.equation}"), wrap=True)
    figure.supylabel("Prevalence (%)")
    for axes in grid[-3:]:
        axes.set_xlabel("School prevalence (%)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _new_place(axes: Axes, x: Floats, draws: Floats) -> None:
    lower, upper = np.quantile(draws, tails(INTERVAL), axis=0)
    line: dict[str, Any] = {"color": BLUE, "linestyle": ":", "linewidth": 0.9}
    axes.plot(x, lower, label="A new place, 95%", **line)
    axes.plot(x, upper, **line)


def _sites(axes: Axes, observed: Floats, examined: Any, mix: Floats) -> None:
    size = examined @ (mix > 0)
    area = 3 + 14 * size / size.max(initial=1)
    dots: dict[str, Any] = {"color": INK, "alpha": 0.55, "linewidths": 0, "zorder": 3}
    label = "Sites, sized by number examined"
    axes.scatter(100 * observed[:, SCHOOL], 100 * observed @ mix, area, label=label, **dots)
