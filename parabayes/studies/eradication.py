"""Moshkovsky 1964: the dynamics of malaria eradication."""

from functools import partial

import numpy as np
import pandas as pd

from parabayes import dynamics
from parabayes._numbers import figure, with_interval
from parabayes.data.bundled.catalogue import DATASETS, PUBLISHED, published
from parabayes.inference.eradication.forecast import forecast
from parabayes.inference.results import Results, pick
from parabayes.models.eradication.specification import Eradication
from parabayes.report import blocks
from parabayes.report.document import (
    Bullets,
    Finding,
    Heading,
    Picture,
    Section,
    Tabulation,
    Text,
    Verdict,
)
from parabayes.report.figures.eradication import (
    effort_curve,
    eradication_paths,
    stochastic_extinction,
)
from parabayes.report.models.eradication import pictures
from parabayes.studies.workbench import Workbench

_LEVEL, _AMPLE, _SHORT = 0.8, 8, 3
"""The paper's example of an endemic level, with an effort that suffices and one that does not."""

_PEOPLE, _HORIZON = 500, 50
_TRUTH = DATASETS["simulated-series"].truth
_SOON = 10
"""Durations of infection within which an outbreak counts as over quickly."""

_NEARLY_ALL = 0.95


def study(bench: Workbench) -> Section:
    name = "eradication-simulated"
    run = bench.fit(name, Eradication(control_start=_TRUTH["control_start"]), "simulated-series")
    summary = run.summary()
    table, examples, recovered = efforts(), worked_examples(), _against_truth(summary)
    simulated = partial(
        stochastic_extinction, prevalence=_LEVEL, duration=1, population=_PEOPLE,
        horizon=2 * _SOON, seed=bench.seed,
    )  # fmt: skip
    return Section(
        name="eradication",
        title="The dynamics of eradication (Moshkovsky 1964)",
        notice="The paper is theory, and left no data. We recompute its table and its examples, "
        "and show the fit and the forecast on simulated surveys.",
        findings=[_table(table), _examples(examples), *_chance(bench.seed)],
        blocks=[
            Heading("The paper's table and examples"),
            Picture(effort_curve(), "The paper's Fig. 1, on a logarithmic scale, with its table."),
            Tabulation("efforts", table, "The effort v at each endemic level.", folded=True),
            Tabulation("worked-examples", examples, "The figures in the paper's text."),
            Picture(
                eradication_paths(prevalence=_LEVEL, duration=1),
                f"The paper's Figs. 2, 3 and 5, from an endemic level of {_LEVEL:.0%}.",
            ),
            Heading("In a finite population"),
            Picture(
                simulated(effort=_AMPLE),
                f"Simulated: the paper's Fig. 4. An effort of {_AMPLE} leaves a safety margin.",
            ),
            Picture(
                simulated(effort=_SHORT),
                f"Simulated: the paper's Fig. 5. An effort of {_SHORT} falls short.",
            ),
            Heading("The fit, on simulated surveys"),
            Text(_recovery(recovered)),
            *pictures(run),
            Tabulation("simulated-recovery", recovered, "Simulated: estimates, and the truth."),
            Tabulation("simulated-fit", summary, "Simulated: the whole fit.", folded=True),
            Tabulation(
                "simulated-forecast", forecast(run), "Simulated: the forecast.", folded=True
            ),
            *blocks.checks(run, name),
            *blocks.priors(run, name),
            Heading("Errata"),
            Bullets([*PUBLISHED["eradication-efforts"].errata, *_differences(examples)]),
        ],
    )


def efforts() -> pd.DataFrame:
    table = published("eradication-efforts").rename(columns={"effort": "published"})
    return _compared(table.assign(recomputed=dynamics.effort_needed(table["level_percent"] / 100)))


def worked_examples() -> pd.DataFrame:
    """Each figure in the paper's text, as published and from our functions."""
    v, combined = (
        dynamics.effort_needed,
        dynamics.combined_effort(vectors=10, duration=8, contact=5),
    )
    rows = [
        ("v at 90%, over v at 50%", 5, v(0.9) / v(0.5)),
        ("v at 95%, over v at 90%", 2, v(0.95) / v(0.9)),
        ("v at 99%, over v at 95%", 10, v(0.99) / v(0.95)),
        ("v at 99%, over v at 50%", 50, v(0.99) / v(0.5)),
        ("The effort of cutting vectors 10-fold, duration 8-fold, contact 5-fold", 2000, combined),
        ("The half-time from 100% with α = τ, in durations", 1, dynamics.half_time(1, 1)),
        ("The endemic level with τ/α = 0.2", 0.8, dynamics.endemic_level(1, 0.2)),
        ("The effort needed at 80%", 5, v(0.8)),
        ("The plateau from 80% after an effort of 3", 0.4, dynamics.plateau(0.8, 3)),
        ("The plateau from 80% after an effort of 2", 0.6, dynamics.plateau(0.8, 2)),
    ]
    return _compared(pd.DataFrame(rows, columns=["figure", "published", "recomputed"]))


def _compared(table: pd.DataFrame) -> pd.DataFrame:
    """The paper prints three significant digits."""
    table = table.astype({"recomputed": float})
    return table.assign(
        agrees=[float(f"{it:.3g}") for it in table["recomputed"]] == table["published"]
    )


def _verdict(holds: "pd.Series[bool]") -> Verdict:
    return Verdict.AGREES if holds.all() else Verdict.PARTLY if holds.any() else Verdict.DISAGREES


def _table(table: pd.DataFrame) -> Finding:
    # A misprinted level shows as a repeat of the one before, and is not the formula's fault.
    sound = table.drop_duplicates("level_percent")
    others = "".join(
        f" The {figure(it)} printed at {level:g}% belongs to {100 - 100 / it:g}%."
        for level, it in table.loc[~table["agrees"], ["level_percent", "published"]].to_numpy()
    )
    return Finding(
        "Eradication needs τ/α to rise by v = 1/(1 − M), steeply more as M nears 100%.",
        f"{table['agrees'].sum()} of the table's {len(table)} values are reproduced.{others}",
        _verdict(sound["agrees"]),
    )


def _examples(examples: pd.DataFrame) -> Finding:
    count = f"{examples['agrees'].sum()} of the {len(examples)} figures in the text are reproduced."
    return Finding(
        "Measures multiply, the half-time is 1/τ, and too little effort ends in a new plateau.",
        " ".join([count, *_differences(examples)]),
        _verdict(examples["agrees"]),
    )


def _differences(examples: pd.DataFrame) -> list[str]:
    return [
        f"The text gives {figure(it['published'])} for “{it['figure']}”, which is "
        f"{figure(round(it['recomputed'], 9))}."
        for _, it in examples[~examples["agrees"]].iterrows()
    ]


def _chance(seed: int) -> list[Finding]:
    def simulated(start: float, effort: float) -> dynamics.Paths:
        return dynamics.stochastic_paths(
            start, _alpha(effort), 1, population=_PEOPLE, horizon=_HORIZON, paths=4000, points=2,
            seed=seed,
        )  # fmt: skip

    def exact(effort: float) -> str:
        mean = dynamics.mean_extinction_time(_LEVEL, _alpha(effort), 1, population=_PEOPLE)
        return figure(float(mean), digits=3)

    ample, short = simulated(_LEVEL, _AMPLE), simulated(_LEVEL, _SHORT)
    threshold = round(float(dynamics.effort_needed(_LEVEL)))
    quick = [
        np.mean(simulated(1 / _PEOPLE, it).extinction_time < _SOON) for it in (_AMPLE, threshold)
    ]
    return [
        Finding(
            "In a finite population, enough effort interrupts transmission in a finite time. With "
            "too little, prevalence wavers around its plateau.",
            f"Among {_PEOPLE} people at {_LEVEL:.0%}, an effort of {_AMPLE} ends "
            f"{1 - ample.outlasting:.0%} of simulated paths within {_HORIZON} durations of "
            f"infection; the exact mean is {exact(_AMPLE)}. An effort of {_SHORT} ends "
            f"{1 - short.outlasting:.0%}, and the mean is {exact(_SHORT)}.",
            _verdict(pd.Series([1 - ample.outlasting, short.outlasting]) > _NEARLY_ALL),
        ),
        Finding(
            "An outbreak after reintroduction ends very quickly if the measures are kept up.",
            f"With an effort of {_AMPLE}, {quick[0]:.1%} of simulated outbreaks from one case are "
            f"over within {_SOON} durations. With the bare minimum of {threshold}, which leaves no "
            f"safety margin, {quick[1]:.1%} are.",
            _verdict(pd.Series(quick) > _NEARLY_ALL),
        ),
    ]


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
