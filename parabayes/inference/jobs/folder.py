"""The folder that a batch or a calibration fills, one whole file at a time."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from parabayes._arguments import choose_seed
from parabayes._errors import InputError
from parabayes._files import Location, atomic, require_writable
from parabayes._text import csv_text

NOTES = ".parabayes"
"""The folder within it for what a command keeps for its own use."""

TABLES = {
    "batch": ("results.csv", "jobs.csv"),
    "calibration": ("results.csv", "replicates.csv"),
    "analysis": ("results.csv", "jobs.csv"),
}


def made_folder(out: Location) -> Path:
    folder = Path(out).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        why = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot make the folder {out}: {why}.") from None
    return folder


@contextmanager
def claimed(out: Location, purpose: str, inputs: Iterable[object]) -> Iterator[Path]:
    """The folder, made if need be, and held against a second command until the block ends."""
    folder, inputs = made_folder(out), list(inputs)
    mark = folder / NOTES / purpose
    for name in TABLES[purpose]:
        require_writable(folder / name, inputs)
        if (folder / name).exists() and not mark.exists():
            raise InputError(f"{out} holds a {name} that no {purpose} wrote. Choose another --out.")
    mark.parent.mkdir(exist_ok=True)
    mark.touch()
    lock = FileLock(folder / NOTES / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another command is writing to {out}. Wait for it to end.") from None
    try:
        for place in (folder, folder / NOTES):
            for left_by_a_kill in place.glob(".*.????????.partial"):
                left_by_a_kill.unlink()
        yield folder
    finally:
        lock.release()


def write(path: Path, content: bytes) -> None:
    try:
        with atomic(path) as temporary:
            temporary.write_bytes(content)
    except OSError as error:
        raise OSError(
            f"Cannot write {path}: {error.strerror}. What was finished is kept, and the same "
            "command goes on from there."
        ) from error


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    write(path, csv_text(frame).encode(errors="backslashreplace"))


def read_json(path: Path) -> Any:
    """None for a file that is missing or damaged, whose work is then done again."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def kept_seed(folder: Path, seed: int | None) -> int:
    """A seed that is left out is the folder's last, so that the same command resumes."""
    path = folder / NOTES / "seed"
    chosen = choose_seed(read_json(path) if seed is None else seed)
    write(path, f"{chosen}\n".encode())
    return chosen
