"""What a batch has finished, as its folder shows it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import h5py

from parabayes.data.table import Table, digest
from parabayes.inference.batch.jobs import Fit, Job
from parabayes.inference.fitting import sample
from parabayes.inference.jobs.folder import NOTES, read_json, write
from parabayes.inference.jobs.tasks import Failure, attempt, fingerprint
from parabayes.inference.runs.run import Run, open_run
from parabayes.inference.runs.storage import encode
from parabayes.inference.versions import Versions, versions

_STAMP = "batch_fit"

_tables: WeakValueDictionary[Any, Table] = WeakValueDictionary()

type Report = dict[str, Any]
"""A job's results, settings and diagnostics, in types that JSON can hold."""

type Finished = tuple[bytes, list[Report | Failure]]


def work(jobs: Sequence[Job]) -> Finished:
    """The task of the jobs that share a fit: its run's file, and a report for each."""
    fit = jobs[0].fit
    table = _known(fit.table)
    run = sample(
        fit.specification, table, fit.settings, insist=fit.insist, cores=1, predictions=False
    )
    return bytes(encode(run, **{_STAMP: fit.digest})), [_report(run, job) for job in jobs]


def _known(table: Table) -> Table:
    """Each task brings its own copy of a table. The first copy stands for the later ones, so that
    the worker reuses the model and the classical fits that it made of it."""
    key = digest(table), table.source, table.notes, table.warnings
    return _tables.setdefault(key, table)


@dataclass(frozen=True)
class Ledger:
    """The runs are the record. Reports are kept only to spare reading each run again, and serve
    only the code that made them."""

    folder: Path

    def holds(self, fit: Fit) -> bool:
        return self.sampled_by(fit) is not None

    def sampled_by(self, fit: Fit) -> Versions | None:
        """None unless the run is held."""
        try:
            with h5py.File(self._run(fit), locking=False) as file:
                ours = file.attrs.get(_STAMP) == fit.digest
                return json.loads(file.attrs["versions"]) if ours else None
        except (OSError, KeyError, ValueError):  # missing, or cut short by something else
            return None

    def keep(self, jobs: Sequence[Job], finished: Finished) -> None:
        fit, (content, reports) = jobs[0].fit, finished
        self._reports(fit).unlink(missing_ok=True)  # they were of a run that has gone
        write(self._run(fit), content)
        self._keep_reports(fit, {job.name: it for job, it in zip(jobs, reports, strict=True)})

    def report(self, job: Job) -> Report | Failure:
        """Of a job whose run is held."""
        kept: dict[str, Report | Failure] = read_json(self._reports(job.fit)) or {}
        if job.name not in kept:
            run = attempt(lambda: open_run(self._run(job.fit)))
            kept[job.name] = run if isinstance(run, Failure) else _report(run, job)
            self._keep_reports(job.fit, kept)
        return kept[job.name]

    def strays(self, jobs: Iterable[Job]) -> list[str]:
        """Runs that belong to none of these jobs."""
        ours = {self._run(job.fit) for job in jobs}
        return sorted(path.name for path in self.folder.glob("*.nc") if path not in ours)

    def _keep_reports(self, fit: Fit, reports: dict[str, Report | Failure]) -> None:
        made = {name: it for name, it in reports.items() if not isinstance(it, Failure)}
        write(self._reports(fit), json.dumps(made).encode())

    def _run(self, fit: Fit) -> Path:
        return self.folder / fit.file

    def _reports(self, fit: Fit) -> Path:
        return self.folder / NOTES / f"{fit.name}-{fingerprint(versions())[:12]}.json"


def _report(run: Run, job: Job) -> Report | Failure:
    def report() -> Report:
        summary = run.summary(**job.questions)
        return {
            "results": summary.astype(object).where(summary.notna(), None).to_dict("list"),
            "warnings": summary.attrs["warnings"],
            "settings": asdict(run.settings),
            "diagnostics": run.diagnostics.to_dict(),
            "versions": dict(run.versions),
        }

    found: Report | Failure = attempt(report)
    return found
