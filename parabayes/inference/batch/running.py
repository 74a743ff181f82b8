"""Running a plan."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from parabayes._errors import InputError, listing, warn
from parabayes._files import Location
from parabayes.inference.batch.jobs import Job, jobs_of
from parabayes.inference.batch.ledger import Ledger, Report, work
from parabayes.inference.batch.plan import Plan
from parabayes.inference.batch.tables import DONE, FAILED, UNRELIABLE, job_table, result_table
from parabayes.inference.jobs.folder import TABLES, claimed, write_csv
from parabayes.inference.jobs.tasks import Failure
from parabayes.inference.jobs.workers import Engine
from parabayes.inference.versions import difference, versions


def batch(
    plan: Location | Mapping[str, Any],
    out: Location | None = None,
    *,
    dry_run: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Do those of a plan's jobs that the folder `out` does not yet hold.

    `plan` is a TOML file, or a dictionary of the same form, in which `data` may be a table or a
    DataFrame too. The result is `results.csv`: every job's estimates, with its `status`, settings
    and diagnostics. A job that fails gives a warning and one row, and the rest go on. With
    `dry_run`, the plan is checked and nothing is written: the result has one row for each job.

    The work is shared among `workers` processes, by default one for each core; or it goes to a
    Dask `scheduler`, given as an address, a `Client` or a cluster. The results are the same.
    """
    engine = Engine(workers=workers, scheduler=scheduler, progress=progress)
    if out is None and not dry_run:
        raise InputError("Give a folder for the runs, with --out.")
    home = None if out is None else Path(out).expanduser().resolve()
    jobs = _jobs_in(Plan.read(plan), home) if home else jobs_of(Plan.read(plan))
    if dry_run or out is None:
        return _listing(jobs, Ledger(home) if home else None)

    with claimed(out, "batch", [plan]) as folder:
        ledger = Ledger(folder)
        reports = {job.name: ledger.report(job) for job in jobs if ledger.holds(job.fit)}
        before, older = len(reports), _older(jobs, ledger)
        try:
            _tabulate(folder, jobs, reports)  # so that a kill does not leave an older plan's tables
            _run(jobs, reports, ledger, engine)
        except BaseException:
            with suppress(OSError):  # the first error is the one to report
                _tabulate(folder, jobs, reports)
            raise
        results = _tabulate(folder, jobs, reports)

    notes = [
        f"{_jobs(len(jobs))}: {len(jobs) - before:,} run now, and {before:,} already there. The "
        f"runs, results.csv and jobs.csv are in {out}."
    ]
    if strays := ledger.strays(jobs):
        notes.append(f"Not of this plan as it now stands, and left alone: {listing(strays, 3)}.")
    warnings = [*_warnings(results.drop_duplicates("job")), *older]
    results.attrs = {"notes": notes, "warnings": warnings}
    warn(results.attrs["warnings"])
    return results


def _jobs_in(plan: Plan, folder: Path) -> list[Job]:
    """On Windows, release 0.1.0 gave tables other digests, and so jobs other seeds and names.
    A job that it finished there keeps them."""
    outputs, ledger = [folder / it for it in TABLES["batch"]], Ledger(folder)
    jobs = jobs_of(plan, outputs)
    if not ledger.strays(jobs) or all(ledger.holds(job.fit) for job in jobs):
        return jobs
    return [
        former if ledger.holds(former.fit) and not ledger.holds(job.fit) else job
        for job, former in zip(jobs, jobs_of(plan, outputs, "\r\n"), strict=True)
    ]


def _run(
    jobs: Sequence[Job], reports: dict[str, Report | Failure], ledger: Ledger, engine: Engine
) -> None:
    missing: dict[str, list[Job]] = {}
    for job in jobs:
        if job.name not in reports:
            missing.setdefault(job.fit.name, []).append(job)
    tasks = {name: partial(work, sharing) for name, sharing in missing.items()}
    done = len({job.fit.name for job in jobs}) - len(tasks)
    with engine.running(tasks, noun="fits", done=done) as outcomes:
        for name, outcome in outcomes:
            names = [job.name for job in missing[name]]
            if isinstance(outcome, Failure):
                reports |= dict.fromkeys(names, outcome)
            else:
                ledger.keep(missing[name], outcome)
                reports.update(zip(names, outcome[1], strict=True))


def _tabulate(
    folder: Path, jobs: Sequence[Job], reports: Mapping[str, Report | Failure]
) -> pd.DataFrame:
    listed = job_table(jobs, reports)
    results = result_table(listed, reports)
    write_csv(folder / "results.csv", results)
    write_csv(folder / "jobs.csv", listed)
    return results


def _listing(jobs: Sequence[Job], ledger: Ledger | None) -> pd.DataFrame:
    listed = job_table(jobs, {})
    held = [ledger is not None and ledger.holds(job.fit) for job in jobs]
    listed.loc[held, "status"] = "saved"
    listed = listed.dropna(axis=1, how="all").assign(file=[job.fit.file for job in jobs])
    note = f"{_jobs(len(jobs))}: {held.count(False):,} to run. Nothing was sampled or written."
    listed.attrs = {"notes": [note], "warnings": _older(jobs, ledger) if ledger else []}
    warn(listed.attrs["warnings"])
    return listed


def _older(jobs: Sequence[Job], ledger: Ledger) -> list[str]:
    """Warnings of the runs that other code sampled. They may have taken days, so they are kept."""
    files: dict[str, list[str]] = {}
    for file, fit in {job.fit.file: job.fit for job in jobs}.items():
        if (theirs := ledger.sampled_by(fit)) and (other := difference(theirs, versions())):
            files.setdefault(other, []).append(file)
    return [
        f"Sampled by older or other code ({other}): {listing(names, 3)}. The draws are kept, and "
        "this code summarises them. To sample them again, delete them or choose another --out."
        for other, names in files.items()
    ]


def _warnings(jobs: pd.DataFrame) -> list[str]:
    found, status = [], jobs["status"]
    for reason, failed in jobs[status == FAILED].groupby("warnings", sort=False):
        found.append(f"{_jobs(len(failed))} FAILED ({listing(failed['job'], 3)}): {reason}")
    if len(names := jobs["job"][status == UNRELIABLE]):
        found.append(f"Sampling diagnostics FAILED in {_jobs(len(names))}: {listing(names, 3)}.")
    if cautioned := ((status == DONE) & (jobs["warnings"] != "")).sum():
        found.append(f"There are warnings for {_jobs(cautioned)}: see the note in jobs.csv.")
    return found


def _jobs(count: int) -> str:
    return f"{count:,} job{'' if count == 1 else 's'}"
