"""Settings for a process that is ours alone. Never applied to a user's own."""

import atexit
import gc


def collect_rarely() -> None:
    """Importing the scientific stack makes a million objects that live to the end. Searching them
    for garbage, again and again and once more on exit, costs a command about a second."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
