"""Compressed files and archives, unpacked no further than the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes.data.reading.formats.file import File, choose, opening
from parabayes.data.reading.roles import fold, quote

ZIP = b"PK\x03\x04"

# R packs its files in any of the three.
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = re.compile(r"\[Content_Types\]\.xml|mimetype|content\.xml|xl[/\\].*")
_NO_TABLE = re.compile(
    r"(.*/)?(\.|__MACOSX/|read_?me|licen[cs]e).*|.*(/|\.(pdf|docx?|md|html?|png|jpe?g|sas7bcat))",
    re.I,
)
_DEEPEST = 3
_PIECE_BYTES = 1_000_000


def unpacked(file: File) -> File:
    """What lies inside any wrappers. A workbook is a zip file too, and stays whole."""
    for _ in range(_DEEPEST + 1):
        with opening(file.source, "a workbook or a compressed file"):
            inner = _member(file) if file.content.startswith(ZIP) else _stream(file)
        if inner is None:
            return file
        file = inner
    raise InputError(f"{file.source}: packed more than {_DEEPEST} times over. Unpack it first.")


def _stream(file: File) -> File | None:
    for signature, open_stream in _STREAMS.items():
        if re.match(signature, file.content):
            return replace(file, content=_within_limit(open_stream(io.BytesIO(file.content)), file))
    return None


def _member(file: File) -> File | None:
    """`--sheet` names one of several files, or one and its own sheet, as in `2016.xlsx:Eggs`."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        every = archive.namelist()
        if any(map(_WORKBOOK_PARTS.fullmatch, every)):
            return None
        names = [name for name in every if not _NO_TABLE.fullmatch(name)]
        reading, wanted = file.reading, None
        if reading.sheet is not None:
            start, _, rest = str(reading.sheet).partition(":")
            if len(names) > 1 or fold(start) in map(fold, names):
                reading, wanted = replace(reading, sheet=rest or None), start
        name = choose(names, wanted, file.source, "file")
        catalogues = [it for it in catalogue_names(PurePosixPath(name)) if it in every]
        return replace(
            file,
            content=_within_limit(archive.open(name), file),
            reading=reading,
            catalogue=_within_limit(archive.open(catalogues[0]), file) if catalogues else None,
            notes=(*file.notes, f"Read the file {quote(name)} of the archive."),
        )


def catalogue_names(table: PurePosixPath) -> list[str]:
    """Where SAS may have put a table's value labels."""
    if ".sas7bdat" not in table.name.lower():
        return []
    stems = (table.name[: table.name.lower().index(".sas7bdat")], "formats")
    return [str(table.with_name(f"{stem}.sas7bcat")) for stem in stems]


def _within_limit(stream: Any, file: File) -> bytes:
    content = io.BytesIO()
    with stream:
        while piece := stream.read(_PIECE_BYTES):
            content.write(piece)
            limits.FILE_BYTES.enforce(content.tell(), f"{file.source}, while unpacking")
    return content.getvalue()
