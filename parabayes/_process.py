"""Settings for a process that is ours alone. Never applied to a user's own."""

import atexit
import gc
import io
import sys


def collect_rarely() -> None:
    """Importing the scientific stack makes a million objects that live to the end. Searching them
    for garbage, again and again and once more on exit, costs a command about a second."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def encode_with(errors: str) -> None:
    """Say what becomes of a character that standard output or error cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=errors)
