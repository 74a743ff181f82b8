"""Clocks that the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats

type Measure = tuple[str, float, str]
"""A label, a ratio and its target."""

PARABAYES = Path(sys.executable).with_name("parabayes")


def seconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The median of several runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def process(*arguments: object, repeats: int = 3, env: dict[str, str] | None = None) -> float:
    """The seconds that a whole process takes."""
    command = [str(it) for it in arguments]
    return seconds(
        lambda: subprocess.run(command, check=True, capture_output=True, env=env), repeats
    )


def bulk_ess(chains: np.ndarray) -> float:
    return float(array_stats.ess(chains, method="bulk"))
