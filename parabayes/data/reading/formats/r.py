"""R's `.rda` and `.rds` files."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from parabayes import _limits as limits
from parabayes.data.reading.cells.grid import Grid, from_frame
from parabayes.data.reading.formats.file import File, choose, library, numbered, opening
from parabayes.data.reading.options import BLANK
from parabayes.data.reading.roles import quote

SIGNATURE = rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23](\r?\n[0-9]{6}){2}\r?\n"


class _Labelled(NamedTuple):
    """A column that the package haven took from Stata, SPSS or SAS."""

    values: Any
    labels: Mapping[Any, str]


class _Frame(NamedTuple):
    """Made into a table only if chosen, so that an odd one does not spoil its neighbours."""

    columns: Mapping[str, Any]


def from_r(file: File) -> Grid:
    source, reading, what = file.source, file.reading, "a file of R"
    reading.refuse("delimiter", source=source, what=what)
    rdata = library("rdata", source, what)
    # rdata warns of each class that it does not know, such as a tibble's, and goes on to the next.
    with opening(source, what), warnings.catch_warnings(action="ignore", category=UserWarning):
        parsed = rdata.parser.parse_data(
            file.content,
            extension=".rda" if file.content.startswith(b"RD") else ".rds",
            altrep_constructor_dict=_sequences_within_limit(
                rdata.parser.DEFAULT_ALTREP_MAP, source
            ),
        )
        found = rdata.conversion.convert(
            parsed,
            constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **_CLASSES},
            default_encoding=reading.encoding or parsed.extra.encoding or "utf-8",
            force_default_encoding=reading.encoding is not None,
        )
        frames = _frames(found)
        name = choose([*frames], reading.sheet, source, "data frame")
        columns = frames[name].columns
        frame = pd.DataFrame({str(header): _values(it) for header, it in columns.items()})
    labels = {header: it.labels for header, it in columns.items() if isinstance(it, _Labelled)}
    if "NA" in reading.zero:
        reading = replace(reading, zero=(*(it for it in reading.zero if it != "NA"), BLANK))
    note = f"Read R's data frame {quote(name)}." if name else "Read as a data frame of R."
    return replace(from_frame(numbered(frame), reading, source, labels), notes=(note,))


def _frames(found: Any, name: str = "") -> dict[str, _Frame]:
    """The data frames in a workspace or a list, by the names that R would call them."""
    if isinstance(found, _Frame):
        return {name: found}
    if isinstance(found, list):
        found = dict(enumerate(found, 1))
    members = found.items() if isinstance(found, dict) else ()
    return {
        path: frame
        for key, member in members
        for path, frame in _frames(member, f"{name}${key}" if name else str(key)).items()
    }


def _values(column: Any) -> Any:
    values = column.values if isinstance(column, _Labelled) else column
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data, dtype=object).mask(np.ma.getmaskarray(values))
    return pd.Series(values)


def _labelled(values: Any, attributes: Mapping[str, Any]) -> _Labelled:
    codes = attributes.get("labels")
    labels = {} if codes is None else {code: name for name, code in codes.to_series().items()}
    cells = _values(values)
    missing = cells.isin(attributes.get("na_values", ()))
    if "na_range" in attributes:
        missing |= cells.between(*attributes["na_range"])
    return _Labelled(cells.astype(object).mask(missing, "NA"), labels | {"NA": ""})


def _times(unit: Any) -> Callable[[Any, Mapping[str, Any]], Any]:
    def convert(values: Any, attributes: Mapping[str, Any]) -> Any:
        times = pd.to_datetime(_values(values).astype(float), unit=unit, utc=True)
        return times.dt.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC")

    return convert


_CLASSES = {
    "data.frame": lambda columns, _: _Frame(columns or {}),
    "haven_labelled": _labelled,
    "Date": _times("D"),
    "POSIXct": _times("s"),
}


def _sequences_within_limit(constructors: Mapping[bytes, Any], source: str) -> dict[bytes, Any]:
    """R stores 1:n as three numbers, however large n is."""
    cells = 0

    def checked(name: bytes) -> Callable[[Any], Any]:
        def expand(state: Any) -> Any:
            nonlocal cells
            cells += state.value[0]
            limits.CELLS.enforce(cells, f"{source}, while unpacking")
            return constructors[name](state)

        return expand

    return {**constructors, **{it: checked(it) for it in (b"compact_intseq", b"compact_realseq")}}
