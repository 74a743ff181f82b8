"""The files of Stata, SPSS and SAS."""

import atexit
import io
import re
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import listing
from parabayes.data.reading.cells.grid import Grid, cell_text, from_frame
from parabayes.data.reading.formats.file import File, library, numbered, opening
from parabayes.data.reading.options import BLANK
from parabayes.data.reading.roles import quote

_FORMATS = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x08]": ("a Stata file", "read_dta"),
    rb"\$FL[23]": ("an SPSS file", "read_sav"),
    rb"(?s:.{40})ASCII SPSS PORT FILE": ("an SPSS file", "read_por"),
    rb"\x00{12}\xc2\xea\x81\x60": ("a SAS file", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("a SAS file", "read_xport"),
}
SIGNATURE = b"|".join(_FORMATS)

_IDLE_SECONDS = 10

_DECLARED = "NA"
"""Stands for a file's own missing codes. It is not empty, so `--zero blank` leaves it missing."""


def from_statistical(file: File) -> Grid:
    source, reading = file.source, file.reading
    what, function = next(it for start, it in _FORMATS.items() if re.match(start, file.content))
    reading.refuse("sheet", "delimiter", source=source, what=what)
    pyreadstat = library("pyreadstat", source, what)
    options: dict[str, Any] = {}
    if function == "read_por":
        reading.refuse("encoding", source=source, what="a portable SPSS file")
    else:
        options = {"encoding": reading.encoding}
        options |= {} if function == "read_xport" else {"user_missing": True}
    read = partial(_apart, getattr(pyreadstat, function))
    with opening(source, what):
        about = read(io.BytesIO(file.content), metadataonly=True, **options)[1]
        limits.COLUMNS.enforce(about.number_columns, source)
        limits.CELLS.enforce(about.number_columns * (about.number_rows or 0), source)
        if not about.number_rows:  # Not every format says how long it is.
            options["row_limit"] = limits.CELLS.most // max(about.number_columns, 1) + 1
        frame, about = read(io.BytesIO(file.content), **options)
        labels = dict(about.variable_value_labels)
        if file.catalogue:
            known = _apart(pyreadstat.read_sas7bcat, io.BytesIO(file.catalogue))[1].value_labels
            labels |= {name: known.get(it, {}) for name, it in about.variable_to_label.items()}
    declared = {
        name: [*about.missing_ranges.get(name, ()), *about.missing_user_values.get(name, ())]
        for name in frame
    }
    notes = [f"Read as {what}."]
    if coded := _mark_missing(frame, declared, labels):
        notes.append(f"The file's own missing codes were read as missing: {listing(coded)}.")
    if "." in reading.zero:  # These programs show an empty number as a full stop.
        reading = replace(reading, zero=(*(it for it in reading.zero if it != "."), BLANK))
    return replace(from_frame(numbered(frame), reading, source, labels), notes=tuple(notes))


def _apart(read: Callable[..., Any], content: io.BytesIO, **options: Any) -> Any:
    """Read in another process, since some damage crashes the C library and not just the call."""
    try:
        return _worker().submit(read, content, **options).result()
    except BrokenExecutor:
        _worker.cache_clear()
        raise ValueError("the library that reads it crashed") from None


@cache
def _worker() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    # The worker would otherwise print its own account of a crash.
    worker = ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, env={"PYTHONFAULTHANDLER": ""})
    atexit.register(worker.shutdown)
    return worker


def _mark_missing(
    frame: pd.DataFrame, declared: Mapping[Any, list[Any]], labels: dict[str, Any]
) -> list[str]:
    """Replace the codes, each a value or a range, and say which occurred."""
    found = []
    for name, codes in declared.items():
        column, missing = frame[name], pd.Series(False, frame.index)
        for code in codes:
            missing |= (
                column.between(code["lo"], code["hi"]) if isinstance(code, dict) else column == code
            )
        if missing.any():
            found.append(f"{listing(map(cell_text, column[missing].unique()))} in {quote(name)}")
            frame[name] = column.astype(object).mask(missing, _DECLARED)
            labels[name] = {**labels.get(name, {}), _DECLARED: ""}
    return found
