"""Reading a plan, and expanding its grids. `docs/batches.md` describes the format."""

import glob
import math
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from parabayes._arguments import LARGEST_SEED, require_whole
from parabayes._errors import InputError
from parabayes._limits import Limit

FORMAT = 1

JOBS = Limit(100_000, "jobs in a plan", "Shorten its lists, or split it.")

POSITION = "data.position"

_BY_NAME = {"prior": "prior", "priors": "prior", "column": "column", "columns": "column"}
"""Keys that hold a table of their own, under the command line's spelling and under Python's."""

_LISTS = ("missing", "zero", "where", "sample", "age_bands", "concentrations", "age_shares")
"""Keys whose one value is a list. A list of lists makes a grid of them."""

type Choices = dict[str, Any]
"""One point of a grid. A prior's or a column's key is dotted, as in `prior.k`."""


@dataclass(frozen=True)
class Plan:
    source: str
    folder: Path
    """What its paths are relative to."""
    seed: int
    runs: list[Mapping[str, Any]]

    @classmethod
    def read(cls, plan: str | PathLike[str] | Mapping[str, Any]) -> "Plan":
        if isinstance(plan, Mapping):
            source, folder, content = "The plan", Path.cwd(), plan
        elif isinstance(plan, str | PathLike):
            path = Path(plan).expanduser()
            source, folder, content = str(plan), path.absolute().parent, _parse(path)
        else:
            raise InputError(f"A plan is the path of a TOML file, or a dictionary, not {plan!r}.")
        try:
            if require_whole("format", content.get("format", FORMAT), 1) > FORMAT:
                raise InputError(
                    f"it has format {content['format']}, and this parabayes reads up to {FORMAT}. "
                    "Upgrade it."
                )
            require_known(content, ("format", "seed", "run"), "Settings go under a [[run]].")
            if "seed" not in content:
                raise InputError("there is no seed. Put one, such as seed = 1, on the first line.")
            runs = content.get("run")
            if not (runs and isinstance(runs, list) and all(isinstance(r, Mapping) for r in runs)):
                raise InputError("there is no [[run]] table. Start each with the line [[run]].")
            seed = require_whole("seed", content["seed"], 0, LARGEST_SEED)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return cls(source, folder, seed, runs)

    def grid(self, run: Mapping[str, Any], outputs: Collection[Path]) -> list[Choices]:
        """Every combination of a run's lists. No file pattern matches the batch's `outputs`."""
        for key in ("model", "data"):
            if key not in run:
                raise InputError(f"there is no {key}.")
        axes: list[list[Choices]] = []
        for key, value in run.items():
            key = str(key).replace("-", "_")
            if key == "data":
                found = [file for it in _values(key, value) for file in self._files(it, outputs)]
                axes.append([_data(it, at, len(found)) for at, it in enumerate(found)])
            elif key in _BY_NAME:
                axes.append([*_named(_BY_NAME[key], value)])
            else:
                axes.append([{key: it} for it in _values(key, value)])
        JOBS.enforce(math.prod(map(len, axes)), "its grid")
        return [_joined(parts) for parts in product(*axes)]

    def _files(self, data: Any, outputs: Collection[Path]) -> list[Any]:
        if not isinstance(data, str):
            return [data]
        if data == "-":
            raise InputError("data cannot be standard input, which a second run could not read.")
        if glob.escape(data) == data or (self.folder / data).exists():
            return [data]
        pattern = str(Path(data).expanduser())
        # Unlike Path.glob, this takes an absolute pattern and passes over hidden files.
        names = glob.glob(pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207
        found = [
            path
            for path in sorted(map(Path, names))
            if (self.folder / path).is_file()
            and (self.folder / path).resolve() not in outputs
            and not path.name.startswith("~$")  # Excel's mark on a workbook that is open
        ]
        if not found:
            raise InputError(f"no file matches {data} in {self.folder}.")
        return found


def require_known(keys: Iterable[str], known: Collection[str], advice: str) -> None:
    for key in keys:
        if key not in known:
            close = get_close_matches(str(key), known, 1, 0.75)
            advice = f"Did you mean {close[0]}?" if close else advice
            raise InputError(f"the key {key!r} has no meaning here. {advice}")


def _parse(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    try:
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text goes in quotes, and a path takes / for \\."
        ) from None


def _data(data: Any, position: int, among: int) -> Choices:
    """Tables and DataFrames may all have one name, so they are told apart by their places."""
    named = among == 1 or isinstance(data, str | PathLike)
    return {"data": data} if named else {"data": data, POSITION: position}


def _values(key: str, value: Any) -> list[Any]:
    """The values that a key takes in turn."""
    values: list[Any] = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError(f"{key} is an empty list, which would leave no jobs.")
    if key in _LISTS:
        lists = values if all(isinstance(it, list | tuple) for it in values) else [values]
        return [tuple(it) for it in lists]
    if key not in _BY_NAME and any(isinstance(it, Mapping | list | tuple) for it in values):
        raise InputError(f"{key} takes a value, or a list of values, not {value!r}.")
    return values


def _named(key: str, value: Any) -> Iterator[Choices]:
    """From a table whose entries may be lists, `NAME=VALUE`, or a list of either."""
    for table in _values(key, value):
        if isinstance(table, str) and (name := table.partition("=")[0].strip()).isidentifier():
            table = {name: table.partition("=")[2].strip()} if "=" in table else table
        if not isinstance(table, Mapping):
            raise InputError(f'give each {key} a name, as in {key}.NAME = "…", not {table!r}.')
        axes = [[{f"{key}.{n}": it} for it in _values(f"{key}.{n}", v)] for n, v in table.items()]
        JOBS.enforce(math.prod(map(len, axes)), "its grid")
        yield from map(_joined, product(*axes))


def _joined(parts: Iterable[Choices]) -> Choices:
    joined: Choices = {}
    for part in parts:
        for key in part.keys() & joined.keys():
            raise InputError(f"{key} is given twice.")
        joined |= part
    return joined
