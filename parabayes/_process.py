"""Settings for a process that is ours alone. Never applied to a user's own."""

import atexit
import gc
import io
import sys
from importlib import import_module
from types import ModuleType


def collect_rarely() -> None:
    """Importing the scientific stack makes a million objects that live to the end. Searching them
    for garbage, again and again and once more on exit, costs a command about a second."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def spare_imports() -> None:
    """nutpie imports all of ArviZ, plots included, for one function of `arviz_base`. That costs
    most of a second, so it is given a stand-in, which imports the rest only if it is asked for."""

    def attribute(name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        if name == "from_dict":
            return import_module("arviz_base").from_dict
        if sys.modules.get("arviz") is stand_in:
            del sys.modules["arviz"]
        return getattr(import_module("arviz"), name)

    stand_in = ModuleType("arviz")
    vars(stand_in)["__getattr__"] = attribute
    sys.modules.setdefault("arviz", stand_in)


def encode_with(errors: str) -> None:
    """Say what becomes of a character that standard output or error cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=errors)
