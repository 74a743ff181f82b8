"""How kernels are compiled and cached."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

_MODELS = Path(__file__).parents[1]


def _digest() -> str:
    sources = sorted([*_MODELS.glob("kernels/*.py"), *_MODELS.glob("families/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


SOURCE_DIGEST = _digest()
"""Changes with the source of any kernel or family."""


def inner[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return _compiled(function, no_cfunc_wrapper=True)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """As `inner`, for a few lines of arithmetic that become part of the loop that calls them."""
    return _compiled(function, forceinline=True, fastmath={"contract"})


def vectorised[F: Callable[..., Any]](function: F) -> F:
    """As `inner`, for a loop whose sums may be reordered so that it runs in SIMD."""
    return _compiled(function, fastmath={"reassoc", "contract"})


@intrinsic  # type: ignore[untyped-decorator]
def widest(context: Any) -> Any:
    """Let the loops of the calling function use the processor's widest vectors. On Intel's, LLVM
    would stop at half that width."""

    def mark(context: Any, builder: Any, *_: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.void(), mark


def entry[F: Callable[..., Any]](function: F) -> F:
    """Compile a function that Python calls, once, and keep it on disk.

    Numba's cache notices a change to the function's own file, but not to the functions that it
    calls. The digest in the name makes up for that, so an upgrade cannot keep an old bug.
    """
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    compiled: Any = _compiled(function, nogil=True)
    with suppress(RuntimeError):  # there is no folder to write to
        compiled._cache = _Cache(function)  # noqa: SLF001 (Numba has no other way to set one)
    return compiled  # type: ignore[no-any-return]


def exposed(closure: Any) -> Callable[..., None]:
    """An `entry` for a compiled closure. Numba keeps no closure on disk, so this one is a global
    of the function that calls it."""
    function = FunctionType(_calling.__code__, {"__name__": __name__, "body": closure})
    function.__name__ = function.__qualname__ = closure.py_func.__qualname__.rpartition(".")[2]
    return entry(function)


def _calling(*arguments: Any) -> None:
    body(*arguments)  # type: ignore[name-defined]  # noqa: F821


def _compiled[F: Callable[..., Any]](function: F, **options: Any) -> F:
    """Numba names machine code after its function, and a process that loads two pieces of one
    name runs the first for both. So a closure is also named after all that it closes over."""
    if function.__closure__:
        held = [
            getattr(it.cell_contents, "py_func", it.cell_contents) for it in function.__closure__
        ]
        names = [f"{it.__module__}.{it.__qualname__}" if callable(it) else it for it in held]
        function.__qualname__ += "_" + hashlib.sha256(pickle.dumps(names)).hexdigest()[:12]
    compiled: F = numba.njit(error_model="numpy", **options)(function)
    return compiled


class _Cache(FunctionCache):  # type: ignore[misc]
    """A cache that is damaged, or cannot be written, costs time and nothing else."""

    def load_overload(self, *given: Any) -> Any:
        try:
            return super().load_overload(*given)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *given: Any) -> None:
        with suppress(Exception):
            super().save_overload(*given)
