"""A plan's jobs, each checked as `fit` would check it, and named after its content."""

import re
from collections.abc import Collection, Mapping
from contextlib import chdir
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes.data.eradication.series import Series
from parabayes.data.reading.options import Reading
from parabayes.data.table import Table, digest
from parabayes.inference.analysis import analysis
from parabayes.inference.batch.plan import JOBS, POSITION, Choices, Plan, require_known
from parabayes.inference.jobs.tasks import derive_seed, fingerprint
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.sampling.settings import Settings
from parabayes.models.model import accept, model_of
from parabayes.models.specification import Specification, declared

_SAMPLING = ("draws", "tune", "chains", "target_accept")
_READING = tuple(it.name for it in fields(Reading) if it.name != "columns")
_MOST_PROBLEMS = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """All that decides a run."""

    specification: Specification
    table: Table
    settings: Settings
    insist: bool
    digest: str
    """Of the content, the seed and the data's name, and then any unit that the file states."""

    @property
    def name(self) -> str:
        stem = re.sub(r"[^A-Za-z0-9]+", "-", Path(self.table.source).stem)[:40].strip("-")
        return f"{stem or 'data'}-{self.specification.name}-{self.digest[:12]}"

    @property
    def file(self) -> str:
        return f"{self.name}.nc"


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    """A fit, and what is asked of it. Jobs that differ in their questions alone share a run."""

    fit: Fit
    questions: Mapping[str, Any]
    """The keywords of `Run.summary`."""
    choices: Choices
    """As the plan gave them, for the table of results."""

    @cached_property
    def name(self) -> str:
        asked = f"-{fingerprint(self.questions)[:6]}" if self.questions else ""
        return self.fit.name + asked


def jobs_of(plan: Plan, outputs: Collection[Path] = (), line_end: str = "\n") -> list[Job]:
    """Each job once, in the plan's order, or one `InputError` for all that is wrong."""
    jobs: dict[str, Job] = {}
    problems: dict[str, str] = {}
    maker = _Maker(plan.seed, line_end)
    for number, run in enumerate(plan.runs, 1):
        try:
            grid = plan.grid(run, outputs)
            JOBS.enforce(len(jobs) + len(grid), "with the runs before it")
        except InputError as error:
            problems.setdefault(str(error), f"[[run]] {number}: {error}")
            continue
        with chdir(plan.folder):  # so that messages and saved runs name files as the plan does
            for choices in grid:
                try:
                    job = maker.job(choices)
                    jobs.setdefault(job.name, job)
                except InputError as error:
                    problems.setdefault(str(error), f"[[run]] {number}: {error}")
    if problems:
        shown, more = [*problems.values()][:_MOST_PROBLEMS], len(problems) - _MOST_PROBLEMS
        rest = f" And {more:,} more." if more > 0 else ""
        raise InputError(f"{plan.source}, {' '.join(shown)}{rest}")
    return [*jobs.values()]


class _Maker:
    """It reads a file once for all the priors and sampler's settings that it is fitted with."""

    def __init__(self, seed: int, line_end: str) -> None:
        self.seed, self.line_end = seed, line_end
        self._tables: dict[Any, tuple[Table, str]] = {}

    def job(self, choices: Choices) -> Job:
        given = {
            key: it.item() if isinstance(it, np.generic) else it for key, it in choices.items()
        }

        def take(*keys: str) -> dict[str, Any]:
            return {key: it for key in keys if (it := given.pop(key, None)) is not None}

        def take_named(prefix: str) -> dict[str, Any]:
            found = take(*(key for key in given if key.startswith(prefix)))
            return {key.removeprefix(prefix): it for key, it in found.items()}

        kind, data = declared(str(given.pop("model"))).specification, given.pop("data")
        take(POSITION)
        options = [it.name for it in fields(kind)]
        specification = kind(**take(*options), priors=take_named("prior."))
        reading = take(*_READING) | {"columns": take_named("column.")}
        table, data_digest = self._read(specification, data, reading)
        accept(specification, table)

        sampling, own_seed = take(*_SAMPLING), given.pop("seed", None)
        settings = Settings.choose(model_of(specification, table).tuning, own_seed, **sampling)
        content = _content(specification), data_digest, sampling
        if own_seed is None:
            settings = replace(settings, seed=derive_seed(self.seed, *content))

        questions = take(*(askable := ["interval", *declared(kind.name).askable]))
        known = ["model", "data", "seed", "prior", "column", *options, *_READING, *_SAMPLING]
        advice = f"The keys are the options of `parabayes fit {kind.name}`."
        require_known(given, known + askable, advice)
        _check_questions(specification, table, questions)
        fit = Fit(
            specification=specification,
            table=table,
            settings=settings,
            insist=sampling.keys() <= {"chains"},
            digest=fingerprint(*content, settings.seed, table.source) + (_unit(table) or ""),
        )
        shown = {key: _shown(it) for key, it in choices.items() if key != "seed"}
        return Job(fit=fit, questions=questions, choices=shown | {"data": table.source})

    def _read(
        self, specification: Specification, data: Any, reading: dict[str, Any]
    ) -> tuple[Table, str]:
        def token(value: Any) -> Any:
            return (
                repr(value)
                if isinstance(value, str | PathLike | Real | tuple | dict)
                else id(value)
            )

        key = replace(specification, priors={}), *map(token, [data, *reading, *reading.values()])
        if key not in self._tables:
            table = declared(specification.name).model.read(specification, data, **reading)
            self._tables[key] = table, digest(_without_unit(table), self.line_end)
        return self._tables[key]


def _unit(table: Table) -> str | None:
    return table.unit if isinstance(table, Series) else None


def _without_unit(table: Table) -> Table:
    """A word in a header changes no job's name or seed, though a change of it brings a new fit."""
    return replace(table, unit=None) if isinstance(table, Series) else table


def _content(specification: Specification) -> dict[str, Any]:
    """Options at their defaults are left out, so that a release with a new one keeps old seeds."""
    defaults = asdict(type(specification)())
    chosen = {name: it for name, it in asdict(specification).items() if it != defaults[name]}
    return {"model": specification.name, **chosen}


def _check_questions(
    specification: Specification, table: Table, questions: Mapping[str, Any]
) -> None:
    for key, value in questions.items():
        if not all(isinstance(it, Real) for it in (value if isinstance(value, tuple) else [value])):
            raise InputError(f"{key} takes numbers, not {value!r}.")
    asked = dict(questions)
    tails(asked.pop("interval", INTERVAL))
    analysis(specification, table, **asked)


def _shown(value: Any) -> Any:
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return value if value is None or isinstance(value, str | Real) else str(value)[:200]
