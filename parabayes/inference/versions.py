"""What identifies the code behind a result."""

import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGES = ("parabayes", "pymc", "pytensor", "nutpie", "numba", "arviz-stats", "numpy", "scipy")
_ROOT = Path(__file__).parents[1]
_SOURCES = ("*.py", "data/**/*.py", "models/**/*.py", "inference/**/*.py")

type Versions = Mapping[str, str]


@cache
def versions() -> Versions:
    """Of the packages, and a digest of our own `source`: a correction changes that, whether or
    not anyone raises the version."""
    return {**{name: version(name) for name in _PACKAGES}, "source": source_digest(_ROOT)}


def source_digest(root: Path) -> str:
    """The same wherever the package lies, and whatever line ends it was checked out with."""
    paths = {it.relative_to(root).as_posix(): it for each in _SOURCES for it in root.glob(each)}
    found = hashlib.sha256()
    for name, path in sorted(paths.items()):
        if not any(part.startswith(".") for part in name.split("/")):  # an editor's leavings
            found.update(name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return found.hexdigest()[:12]


def code_name(of: Versions) -> str:
    """Such as `0.2.0+3fa85f64c1d2`. The first release recorded no digest."""
    return "+".join(of[name] for name in ("parabayes", "source") if name in of)


def difference(theirs: Versions, ours: Versions) -> str:
    """What sets other code apart from ours, in words, or nothing if it is the same."""
    both = [{**it, "parabayes": code_name(it), "source": ""} for it in (theirs, ours)]
    return ", ".join(
        f"{name} {it} in place of {both[1][name]}"
        for name, it in both[0].items()
        if it != both[1].get(name, it)
    )
