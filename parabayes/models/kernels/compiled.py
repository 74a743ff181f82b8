"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_MODELS = Path(__file__).parents[1]


def _digest() -> str:
    sources = sorted([*_MODELS.glob("kernels/*.py"), *_MODELS.glob("families/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


SOURCE_DIGEST = _digest()
"""Changes with the source of any kernel or family."""


def inner[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return _compiled(function, no_cfunc_wrapper=True)


def vectorised[F: Callable[..., Any]](function: F) -> F:
    """As `inner`, for a loop whose sums may be reordered so that it runs in SIMD."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def entry[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that Python calls, once, and keep it on disk.

    Numba's cache notices a change to the function's own file, but not to the functions that it
    calls. The digest in the name makes up for that, so an upgrade cannot keep an old bug.
    """
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    return _compiled(function, cache=True, nogil=True)


def _compiled[F: Callable[..., Any]](function: F, **options: Any) -> F:
    compiled: F = numba.njit(error_model="numpy", **options)(function)
    return compiled
