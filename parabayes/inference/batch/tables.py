"""A batch's two tables: one row a job, and one row an estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from parabayes.inference.batch.jobs import Job
from parabayes.inference.batch.ledger import Report
from parabayes.inference.jobs.tasks import Failure
from parabayes.inference.results import COLUMNS, NUMBERS
from parabayes.inference.versions import code_name

DONE, UNRELIABLE, FAILED, PENDING = "done", "diagnostics failed", "failed", "pending"

_SETTINGS = ("seed", "chains", "draws", "tune", "target_accept")
_DIAGNOSTICS = dict.fromkeys(["r_hat", "ess_bulk", "ess_tail"], "float") | {"divergences": "Int64"}

MEASURED = (*_SETTINGS, *_DIAGNOSTICS)
"""The columns that every job has, after those of the plan's own keys."""

type Reports = Mapping[str, Report | Failure]


def job_table(jobs: Sequence[Job], reports: Reports) -> pd.DataFrame:
    chosen = dict.fromkeys(["model", "data", *(key for job in jobs for key in job.choices)])
    columns = ["job", "status", *(it for it in chosen if it not in MEASURED), *MEASURED]
    rows = [_row(job, reports.get(job.name)) for job in jobs]
    return pd.DataFrame(rows, columns=[*columns, "version", "file", "note"]).astype(_DIAGNOSTICS)


def result_table(jobs: pd.DataFrame, reports: Reports) -> pd.DataFrame:
    """The results table of each job, with the job's columns. A job with no results has one row."""
    rows = []
    for name, note in zip(jobs["job"], jobs["note"], strict=True):
        report = reports.get(name)
        results = report["results"] if isinstance(report, dict) else {"note": [note]}
        rows += [
            dict(zip(results, row, strict=True), job=name)
            for row in zip(*results.values(), strict=True)
        ]
    keys = dict.fromkeys(key for row in rows for key in row if key != "job")
    frame = pd.DataFrame(rows, columns=[*dict.fromkeys([*COLUMNS, *keys]), "job"])
    frame = frame.astype(dict.fromkeys(NUMBERS, float) | {"group": "str"})
    about = jobs.rename(columns={"note": "warnings"})
    return frame.merge(about, on="job", how="left", suffixes=("", "_setting"))


def _row(job: Job, report: Report | Failure | None) -> dict[str, Any]:
    row = {"job": job.name, **job.choices, **asdict(job.fit.settings)}
    if report is None:
        return row | {"status": PENDING, "note": ""}
    if isinstance(report, Failure):
        return row | {"status": FAILED, "note": report.reason}
    status = DONE if report["diagnostics"]["passed"] else UNRELIABLE
    found = {"status": status, "file": job.fit.file, "note": " ".join(report["warnings"])}
    found["version"] = code_name(report["versions"])
    return {**row, **report["settings"], **report["diagnostics"], **found}
