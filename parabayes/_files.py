"""Writing files without losing any."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from parabayes._errors import InputError

type Location = str | os.PathLike[str]


def require_writable(path: Location, inputs: Iterable[object] = ()) -> None:
    """Refuse an output that cannot be written, or that is one of the inputs under any name.

    Inputs that are not files, such as DataFrames and bundled names, are passed over.
    """
    try:
        target = Path(path).resolve()
        if target.exists():
            _require_replaceable(path, target, inputs)
        elif not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {Path(path).parent}.")
        probe = _sibling(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    except RuntimeError:
        raise InputError(f"Cannot write {path}: it is a loop of symbolic links.") from None


@contextmanager
def atomic(path: Location) -> Iterator[Path]:
    """Yield a temporary path to write. It becomes `path` only if the block succeeds."""
    target = Path(path).resolve()
    temporary = _sibling(target)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _require_replaceable(path: Location, target: Path, inputs: Iterable[object]) -> None:
    if not target.is_file():
        what = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"Cannot write {path}: it is {what}.")
    for source in inputs:
        if _is_same_file(source, target):
            raise InputError(f"Cannot write {path}: it would overwrite the input {source}.")
    if not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only.")


def _is_same_file(source: object, target: Path) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        # Standard input may be redirected from the very file.
        status = os.fstat(0) if source == "-" else Path(source).expanduser().stat()
    except OSError:
        return False
    return os.path.samestat(status, target.stat())


def _sibling(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.partial")
