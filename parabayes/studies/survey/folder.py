"""The files that an analysis writes beside its batch's: it replaces none but its own."""

import hashlib
import io
import json
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from parabayes._errors import InputError
from parabayes._files import require_writable
from parabayes._limits import FILE_BYTES
from parabayes.data.reading.formats.source import is_bundled
from parabayes.data.table import Table
from parabayes.inference.batch.plan import FORMAT
from parabayes.inference.jobs.folder import NOTES, read_json, write
from parabayes.models.specification import Specification

PLAN, REPORT, COPY = "plan.toml", "report.html", "data.csv"
TABLES = ("answer.csv", "checks.csv", "comparison.csv")


class Files:
    def __init__(self, folder: Path) -> None:
        self.folder, self._record = folder, folder / NOTES / "written.json"
        self._written: dict[str, list[str]] = read_json(self._record) or {}

    def require_ours(self, names: Iterable[str], inputs: Iterable[object]) -> None:
        inputs = list(inputs)
        for path in (self.folder / it for it in names):
            require_writable(path, inputs)
            if path.exists() and _digest(path.read_bytes()) not in self._written.get(path.name, ()):
                raise InputError(
                    f"{path} is not as an analysis wrote it, and would be overwritten. Move it, or "
                    "choose another --out."
                )

    def write(self, name: str, content: str | bytes) -> None:
        """The record comes first, and keeps the last digest too, in case this is cut short."""
        content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        self.require_ours([name], ())
        path = self.folder / name
        self._written[name] = [
            _digest(content),
            *([_digest(path.read_bytes())] if path.exists() else []),
        ]
        write(self._record, json.dumps(self._written).encode())
        write(path, content)


class Copy(io.BytesIO):
    name = COPY


def copy_of(data: Any) -> bytes | None:
    """What a plan cannot name, as the content of a file."""
    if isinstance(data, Table | pd.DataFrame):
        frame = data.to_frame() if isinstance(data, Table) else data
        indexed = any(it is not None for it in frame.index.names)
        return frame.to_csv(index=indexed, lineterminator="\n").encode(errors="replace")
    if isinstance(data, str) and data == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("DATA is -, but nothing is piped to standard input.")
        data = getattr(sys.stdin, "buffer", sys.stdin)
    if not isinstance(data, io.IOBase):
        return None
    content = data.read(FILE_BYTES.most + 1)
    return content.encode(errors="replace") if isinstance(content, str) else bytes(content)


def plan_text(
    folder: Path,
    data: Any,
    seed: int,
    models: Mapping[str, Specification],
    shared: Mapping[str, Any],
) -> str:
    """`shared` are the options of reading and of sampling."""
    shared = {"data": data, **shared}
    for key in {"data", "summaries"}.intersection(shared):
        if not is_bundled(shared[key]):
            shared[key] = _path_from(folder, shared[key])
    lines = [
        f"# The fits of an analysis. To redo them: parabayes batch {PLAN} --out FOLDER",
        f"format = {FORMAT}",
        f"seed = {seed}",
    ]
    for name, chosen in models.items():
        defaults = asdict(type(chosen)())
        own = {key: it for key, it in asdict(chosen).items() if it != defaults[key]}
        lines += ["", f"[[run]]  # {name}"]
        lines += (
            f"{key} = {_toml(it)}" for key, it in {"model": chosen.name, **own, **shared}.items()
        )
    return "\n".join(lines) + "\n"


def _path_from(folder: Path, path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError("An analysis needs its summaries as a file, which its plan can name.")
    whole = Path(path).expanduser().resolve()
    try:
        relative = whole.relative_to(folder.resolve(), walk_up=True).as_posix()
    except ValueError:  # on another drive
        return whole.as_posix()
    return f"./{relative}" if relative == "-" or "." not in relative else relative


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(it)}" for key, it in value.items()) + " }"
    if isinstance(value, tuple | list):
        # A list of lists would be a grid.
        return (
            "["
            + ", ".join(_toml(",".join(it) if isinstance(it, tuple) else it) for it in value)
            + "]"
        )
    return json.dumps(value, ensure_ascii=False, default=lambda it: it.item()).replace(
        "\x7f", r"\u007f"
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
