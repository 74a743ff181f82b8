"""From the bytes of a text file to UTF-8."""

import codecs
import re

import numpy as np

from parabayes._errors import InputError
from parabayes.data.reading.roles import quote

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DOS_END = b"\x1a"
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89HDF": "a netCDF file, such as a saved run",
}
# Western text has accents among plain letters. Other code pages, read as Windows-1252, give runs
# of them, symbols inside words, or UTF-8's pairs.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0«»…–—]{3}|ƒ|[A-Za-z][‚ƒ„†‡ˆ‰‹˜›¢£¤¥¦§¨¬¯±¶¸¹¼½¾¿³][a-z]|[a-z][ŽŠ][a-z]?|Ã[\xa0-¿]"
)


def to_utf8(content: bytes, source: str, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text without a byte-order mark and with plain line ends, and a note of any guess."""
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{source}: this is {what}, not a table in CSV or a workbook.")
    notes: tuple[str, ...] = ()
    encoding = encoding or _marked(content)
    plain = content.isascii()
    if encoding:
        content = _decoded(content, source, encoding).encode(errors="replace")
    if b"\0" in content:
        raise InputError(f"{source}: this is neither a text file nor a workbook.")
    if not plain and not _is_utf8(content):
        content = _western(content, source).encode()
        notes = ("Not UTF-8, so read as Windows-1252. If names look wrong, give --encoding.",)
    if b"\r" in content:
        content = _plain_line_ends(content)
    if not plain:
        # Files that were joined end to end have a mark at each joint.
        content = content.replace(codecs.BOM_UTF8, b"")
    return content.removesuffix(_DOS_END), notes


def _plain_line_ends(content: bytes) -> bytes:
    characters = np.frombuffer(content, np.uint8)
    following = characters[1:][characters[:-1] == ord("\r")]
    if (following == ord("\n")).all() and not content.endswith(b"\r"):
        return content.translate(None, b"\r")  # The usual case, several times as fast.
    return re.sub(rb"\r\r?\n|\r", b"\n", content)


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and delimiters have a zero in every other byte.
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decoded(content: bytes, source: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, row {row}: this is not {encoding} text. Name its encoding with --encoding."
        ) from None


def _western(content: bytes, source: str) -> str:
    text = _decoded(content, source, "cp1252")
    if odd := _NOT_WESTERN.search(text):
        row = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{source}, row {row}: this is not UTF-8, and Windows-1252 gives {quote(odd[0])}. "
            "Name the encoding with --encoding, such as cp1252, cp1251, cp850 or mac-roman."
        )
    return text
