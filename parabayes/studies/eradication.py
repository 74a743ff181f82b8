"""Moshkovsky 1964: the dynamics of malaria eradication."""

from functools import partial

import numpy as np
import pandas as pd

from parabayes import dynamics
from parabayes._numbers import percent, with_interval
from parabayes.data.bundled.catalogue import DATASETS, published
from parabayes.inference.eradication.forecast import forecast
from parabayes.inference.results import Results, pick
from parabayes.models.eradication.specification import Eradication
from parabayes.report import blocks
from parabayes.report.document import Block, Finding, Fold, Picture, Section, Tabulation, Text
from parabayes.report.figures.eradication import (
    effort_curve,
    eradication_paths,
    stochastic_extinction,
)
from parabayes.report.models.eradication import pictures
from parabayes.studies import printed, verdicts
from parabayes.studies.evidence import Interval
from parabayes.studies.workbench import Workbench

_LEVEL, _AMPLE, _SHORT = 0.8, 8, 3
"""The paper's example of an endemic level, with an effort that suffices and one that does not."""

_PEOPLE, _HORIZON = 500, 50
_TRUTH = DATASETS["simulated-series"].truth


def study(bench: Workbench) -> Section:
    name = "eradication-simulated"
    run = bench.fit(name, Eradication(control_start=_TRUTH["control_start"]), "simulated-series")
    summary = run.summary()
    table, examples, recovered = efforts(), worked_examples(), _against_truth(summary)
    simulated = partial(
        stochastic_extinction, prevalence=_LEVEL, duration=1, population=_PEOPLE,
        horizon=20, seed=bench.seed,
    )  # fmt: skip
    arithmetic: list[Block] = [
        Picture(effort_curve(), "The paper's Fig. 1, on a logarithmic scale, with its table."),
        Tabulation("efforts", table, "The effort v at each endemic level.", folded=True),
        Tabulation("worked-examples", examples, "The figures in the paper's text."),
    ]
    chance: list[Block] = [
        Picture(
            simulated(effort=_AMPLE),
            f"Simulated: the paper's Fig. 4. An effort of {_AMPLE} leaves a safety margin.",
        ),
        Picture(
            simulated(effort=_SHORT),
            f"Simulated: the paper's Fig. 5. An effort of {_SHORT} falls short.",
        ),
    ]
    fitted: list[Block] = [
        Text(_recovery(recovered)),
        *pictures(run),
        Tabulation("simulated-recovery", recovered, "Simulated: estimates, and the truth."),
        Tabulation("simulated-fit", summary, "Simulated: the whole fit.", folded=True),
        Tabulation("simulated-forecast", forecast(run), "Simulated: the forecast.", folded=True),
        *blocks.checks(run, name),
        *blocks.priors(run, name),
    ]
    on_effort = examples["where"] == "§3"
    return Section(
        name="eradication",
        title="The dynamics of eradication (Moshkovsky 1964)",
        notice="The paper is theory, and left no data. We recompute its table and its examples, "
        "and simulate its model. None of that tests the model against malaria.",
        findings=[
            _effort(table, examples[on_effort]),
            printed.arithmetic(
                "Measures multiply, the half-time is 1/τ, and too little effort ends in a new "
                "plateau.",
                "§4; §5",
                examples[~on_effort],
            ),
            _pace(),
            _in_a_finite_population(bench.seed),
            _reintroduction(bench.seed),
        ],
        blocks=[
            Picture(
                eradication_paths(prevalence=_LEVEL, duration=1),
                f"The paper's Figs. 2, 3 and 5, from an endemic level of {_LEVEL:.0%}.",
            ),
            Fold("The paper's table and examples", arithmetic),
            Fold("In a finite population", chance),
            Fold("The fit, on simulated surveys", fitted),
            *printed.closing("eradication", "eradication-efforts", figures=examples),
        ],
    )


def efforts() -> pd.DataFrame:
    table = published("eradication-efforts").rename(columns={"effort": "published"})
    table["recomputed"] = dynamics.effort_needed(table["level_percent"] / 100)
    return table.assign(agrees=verdicts.matches(table["published"], table["recomputed"], 0.01))


def worked_examples() -> pd.DataFrame:
    """Each figure in the paper's text, as published and from our functions."""
    v = dynamics.effort_needed
    found = {
        f"{high} over {low}": v(high / 100) / v(low / 100)
        for high, low in [(90, 50), (95, 90), (99, 95), (99, 50)]
    }
    found |= {
        "combined": dynamics.combined_effort(vectors=10, duration=8, contact=5),
        "half-time": dynamics.half_time(1, 1),
        "level": dynamics.endemic_level(1, 0.2),
        "effort": v(_LEVEL),
        "plateau 3": dynamics.plateau(_LEVEL, 3),
        "plateau 2": dynamics.plateau(_LEVEL, 2),
    }
    return printed.worked("eradication", found)


def _effort(table: pd.DataFrame, ratios: pd.DataFrame) -> Finding:
    # A misprinted level shows as a repeat of the one before.
    repeated = table["level_percent"].duplicated()
    rows = table.assign(erratum=repeated.map({True: "The level is misprinted."}))
    return printed.arithmetic(
        "Eradication needs τ/α to rise by v = 1/(1 − M), steeply more as M nears 100%.",
        "§3; the table",
        pd.concat([rows, ratios]),
    )


def _pace() -> Finding:
    least = float(dynamics.effort_needed(_LEVEL))
    first, second, ample = (
        float(dynamics.half_time(_alpha(effort), 1, start))
        for effort, start in [(least, _LEVEL), (least, _LEVEL / 2), (_AMPLE, _LEVEL)]
    )
    return Finding(
        "The decline slows as it goes, and effort beyond the minimum hastens it.",
        "§5.2; §6",
        f"With the minimum effort of {least:.0f}, prevalence halves from {_LEVEL:.0%} in "
        f"{first:.2f} durations of infection, and again in {second:.2f}. With an effort of "
        f"{_AMPLE}, the first halving takes {ample:.2f}.",
        verdicts.follows(first < second, ample < first),
    )


def _paths(start: float, effort: float, seed: int) -> dynamics.Paths:
    return dynamics.stochastic_paths(
        start, _alpha(effort), 1, population=_PEOPLE, horizon=_HORIZON, paths=1000, points=2,
        seed=seed,
    )  # fmt: skip


def _in_a_finite_population(seed: int) -> Finding:
    ample, short = (_paths(_LEVEL, it, seed) for it in (_AMPLE, _SHORT))
    ended, level = (
        Interval.of_draws(ample.extinction_time),
        Interval.of_draws(short.prevalence[:, -1]),
    )
    return Finding(
        "In a finite population, enough effort ends transmission in a finite time. With too "
        "little, prevalence wavers around its plateau.",
        "§5.2; Figs. 4 and 5",
        f"Simulated, among {_PEOPLE} people at {_LEVEL:.0%}: an effort of {_AMPLE} ends it in "
        f"{ended} durations. With an effort of {_SHORT}, prevalence after {_HORIZON} durations is "
        f"{level}.",
        verdicts.follows(
            np.isfinite(ended.upper),
            level.lower > 0,
            level.holds(dynamics.plateau(_LEVEL, _SHORT).item()),
        ),
    )


def _reintroduction(seed: int) -> Finding:
    """The paper puts no figure on “very quickly”, so the time is given and is not judged."""
    kept, dropped = (float(dynamics.takeoff_probability(_alpha(it), 1)) for it in (_AMPLE, 1))
    lasts = Interval.of_draws(_paths(1 / _PEOPLE, _AMPLE, seed).extinction_time)
    return Finding(
        "An outbreak after reintroduction ends very quickly if the measures are kept up.",
        "Fig. 4",
        f"One case restores transmission with probability {percent(kept)} under an effort of "
        f"{_AMPLE}, and {percent(dropped)} if that is dropped. Under it, simulated outbreaks last "
        f"{lasts} durations. The paper puts no figure on “very quickly”, so we judge only that "
        "they end.",
        verdicts.follows(kept == 0, np.isfinite(lasts.upper)),
    )


def _alpha(effort: float) -> float:
    """With τ = 1."""
    return float(dynamics.effort_needed(_LEVEL)) / effort


def _against_truth(summary: pd.DataFrame) -> pd.DataFrame:
    growth = (_TRUTH["reproduction_number"] - 1) / _TRUTH["duration"]
    truths, results = {"growth_rate": growth, **_TRUTH}, Results()
    del truths["control_start"]  # given to the fit, and not estimated
    for name, value in truths.items():
        results.add(name, "truth", value)
        rows = summary[(summary["quantity"] == name) & summary["group"].isna()]
        results.rows += [
            {str(key): it for key, it in row.items()} for row in rows.to_dict("records")
        ]
    return results.frame()


def _recovery(recovered: pd.DataFrame) -> str:
    truth = recovered[recovered["method"] == "truth"].set_index("quantity")["estimate"]
    rows = {str(name): pick(recovered, str(name)) for name in truth.index}
    covered = sum(it["lower"] <= truth[name] <= it["upper"] for name, it in rows.items())
    return (
        f"The surveys were simulated from the model, with control from "
        f"{_TRUTH['control_start']:g}. The "
        f"posterior intervals hold {covered} of the {len(rows)} true values. At the median site "
        f"α/τ is {with_interval(rows['reproduction_number'])}, for a true "
        f"{truth['reproduction_number']:g}, and an infection lasts "
        f"{with_interval(rows['duration'])} years, for a true {truth['duration']:g}."
    )
