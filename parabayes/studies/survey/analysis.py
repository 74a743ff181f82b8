"""From a file to a checked answer, a report, and the runs that it rests on."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from parabayes._errors import InputError, ParabayesWarning, warn
from parabayes._files import Location
from parabayes._text import csv_text
from parabayes.data.counts.factor import evident_factor
from parabayes.data.reading.options import Reading
from parabayes.data.table import Table
from parabayes.inference.batch.running import batch
from parabayes.inference.batch.tables import DONE, FAILED
from parabayes.inference.checks.check import checkable
from parabayes.inference.checks.comparison import compare
from parabayes.inference.checks.loo import LEAST_DRAWS
from parabayes.inference.jobs.folder import NOTES, claimed, kept_seed
from parabayes.inference.jobs.progress import watched
from parabayes.inference.jobs.workers import Engine
from parabayes.inference.results import COLUMNS, NUMBERS
from parabayes.inference.runs.run import Run, analysis_of, open_run
from parabayes.inference.sampling.settings import Settings
from parabayes.report import blocks
from parabayes.report.document import Bullets, Section, Tabulation
from parabayes.report.runs import page_of, section
from parabayes.studies.survey.choice import Choice, choose
from parabayes.studies.survey.findings import Evidence, findings
from parabayes.studies.survey.folder import (
    COPY,
    PLAN,
    REPORT,
    TABLES,
    Copy,
    Files,
    copy_of,
    plan_text,
)

_READING = {it.name for it in fields(Reading)}
_SAMPLING = {"draws", "tune", "chains", "target_accept"}
_MODEL = {
    "mean", "k", "true_negative", "priors", "unit_volume", "volume_law", "efficiency", "slide_law",
}  # fmt: skip


def analyse(
    data: Any,
    out: Location,
    *,
    seed: int | None = None,
    title: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Choose the models that suit a survey, fit, check and compare them, and write them up.

    The folder `out` gets `report.html`, the runs, the tables as CSV, and `plan.toml`, a batch that
    redoes the fits. A second call does only what is missing, with the same seed unless given one.
    The result is a results table with the main model's k first, and a column `run`. Its `attrs`
    hold the `findings`, in sentences.

    Further keywords are those of `fit` on reading and sampling, and the model's `mean`, `k`,
    `true_negative`, `priors`, `unit_volume`, `volume_law`, `efficiency` and `slide_law`.
    """
    options = {name: it for name, it in options.items() if it is not None}
    for name in options.keys() - _READING - _SAMPLING - _MODEL:
        raise InputError(f"analyse has no option {name!r}. For any other model, use fit.")
    reading, sampling, chosen = (
        {name: it for name, it in options.items() if name in kind}
        for kind in (_READING, _SAMPLING, _MODEL)
    )
    Engine(workers=workers, scheduler=scheduler)
    copy = copy_of(data)
    if isinstance(data, Table | pd.DataFrame):
        reading.setdefault("decimal", ".")
    with warnings.catch_warnings(action="ignore", category=ParabayesWarning), watched(progress):
        choice, said = _understood(data, copy, chosen, reading)
        main = next(iter(choice.models.values()))
        settings = Settings.choose(main.tuning, seed, **sampling)
        if settings.chains * settings.draws < LEAST_DRAWS:
            raise InputError(f"The checks need at least {LEAST_DRAWS} draws. Ask for more --draws.")
        with claimed(out, "analysis", [data]) as folder:
            files = Files(folder)
            files.require_ours([PLAN, REPORT, *TABLES, *[COPY] * (copy is not None)], [data])
            if copy is not None:
                files.write(COPY, copy)
            tidy = Reading(**reading)
            shared = {name: getattr(tidy, name) for name in tidy.given()} | sampling
            models = {name: it.specification for name, it in choice.models.items()}
            source = data if copy is None else folder / COPY
            seed = kept_seed(folder, seed)
            files.write(PLAN, plan_text(folder, source, seed, models, shared))
            (folder / NOTES / "batch").touch()
        done = batch(folder / PLAN, folder, workers=workers, scheduler=scheduler, progress=progress)
        with claimed(out, "analysis", [data]):
            results = _written_up(choice, done, Files(folder), said, title)
    where = (
        f"The report is {folder / REPORT}. The analysis has seed {seed}, which gives each run its "
        "own."
    )
    results.attrs["notes"].insert(0, where)
    warn(results.attrs["warnings"])
    return results


def _understood(
    data: Any, copy: bytes | None, options: Mapping[str, Any], reading: dict[str, Any]
) -> tuple[Choice, list[str]]:
    """Eggs per gram that are beyond doubt become eggs, and `reading` gets the factor."""
    source = (lambda: data) if copy is None else (lambda: Copy(copy))
    choice = choose(source, options, reading)
    table = next(iter(choice.models.values())).table
    if "per_count" in reading or not (factor := evident_factor(table.warnings)):
        return choice, []
    reading["per_count"] = factor
    return choose(source, options, reading), [
        f"The counts are headed as eggs per gram, and every one is a multiple of {factor}, so they "
        f"were divided by it, as with --per-count {factor}. If that is wrong, give another factor."
    ]


def _written_up(
    choice: Choice, done: pd.DataFrame, files: Files, said: list[str], title: str | None
) -> pd.DataFrame:
    jobs = dict(zip(choice.models, done.drop_duplicates("job").itertuples(), strict=True))
    name, job = next(iter(jobs.items()))
    if job.status == FAILED:
        raise OSError(
            f"The main fit, {name}, failed: {job.warnings} The rest are in {files.folder}."
        )
    main = checkable(open_run(files.folder / str(job.file)))
    runs, summaries, lacking = {name: main}, {name: blocks.summarised(main)}, dict(choice.left_out)
    for other, it in [*jobs.items()][1:]:
        if it.status == DONE:
            runs[other] = open_run(files.folder / str(it.file))
            summaries[other] = _rows_of(done, it.job)
        else:
            lacking[other] = (
                str(it.warnings) if it.status == FAILED else "it failed its diagnostics."
            )
    checks, comparison = blocks.checked(main), compare(runs) if len(runs) > 1 else None
    evidence = Evidence(
        main.table, summaries, checks, comparison, lacking, str(files.folder / str(job.file))
    )
    found = findings(evidence)
    found[1:1] = said
    results = _gathered(main, summaries, checks, comparison)
    results.attrs |= {
        "findings": found,
        "warnings": [
            it
            for it in results.attrs["warnings"]
            if not any(it in each for each in found) or "FAILED" in it
        ],
    }
    tables = (results, checks, comparison if comparison is not None else results[:0])
    for table, frame in zip(TABLES, tables, strict=True):
        files.write(table, csv_text(frame))
    for_page = [
        it.replace(str(files.folder / "_")[:-1], "") if it is found[-1] else it for it in found
    ]
    sections = [section("main", "", main, for_page)]
    if comparison is not None:
        sections.append(_alternatives(runs, summaries, comparison))
    files.write(REPORT, page_of([main], title, sections))
    return results


def _rows_of(done: pd.DataFrame, job: object) -> pd.DataFrame:
    """A job's results table, from the batch's."""
    return done[done["job"] == job].loc[:, :"job"].drop(columns="job")


def _gathered(
    main: Run,
    summaries: Mapping[str, pd.DataFrame],
    checks: pd.DataFrame,
    comparison: pd.DataFrame | None,
) -> pd.DataFrame:
    """The main run's rows, its pooled checks, and the others' pooled posteriors and scores."""
    name, summary = next(iter(summaries.items()))
    own = blocks.pooled(checks[checks["quantity"].str.startswith("ppp_")])
    parts = [summary.assign(run=name), own.assign(run=name)]
    for other, rows in [*summaries.items()][1:]:
        parts.append(blocks.pooled(rows[rows["method"] == "bayes"]).assign(run=other))
    if comparison is not None:
        parts.append(blocks.pooled(comparison, "elpd", "elpd_diff", "weight"))
    results = pd.concat([it.dropna(axis=1, how="all") for it in parts], ignore_index=True)
    results = results.reindex(columns=list(dict.fromkeys([*COLUMNS, "run", *results])))
    results = results.astype(dict.fromkeys(NUMBERS, float) | {"group": "str"})
    leading = (
        (results["quantity"] == "k") & (results["run"] == name) & (results["method"] == "bayes")
    )
    results = pd.concat([results[leading], results[~leading]], ignore_index=True)
    results.attrs = summary.attrs | {"notes": list(summary.attrs["notes"])}
    source, short = main.table.source, blocks.short_name(main.table.source)
    results.attrs["title"] = results.attrs["title"].replace(source, short)
    results.attrs["warnings"] = [it.replace(source, short) for it in summary.attrs["warnings"]]
    return results


def _alternatives(
    runs: Mapping[str, Run], summaries: Mapping[str, pd.DataFrame], comparison: pd.DataFrame
) -> Section:
    described = [f"{name}: {analysis_of(it).model.description}." for name, it in runs.items()]
    tables = [
        Tabulation(name, blocks.pooled(rows), f"Results of {name}", folded=True)
        for name, rows in [*summaries.items()][1:]
    ]
    content = [Bullets(described), *blocks.comparison(comparison, "comparison"), *tables]
    return Section("alternatives", "The alternatives", content)
