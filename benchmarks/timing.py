"""Clocks that the benchmarks share."""

import shutil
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


_PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
"""Prints a command's peak memory, which Linux counts in kibibytes."""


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


def with_memory(*arguments: object) -> tuple[float, float]:
    """A command's seconds and its peak in gigabytes. It runs under a small parent, since a child's
    peak starts at its parent's size, and must exit with 0."""
    command, began = [sys.executable, "-c", _PEAK, *map(str, arguments)], time.perf_counter()
    peak = int(subprocess.run(command, check=True, capture_output=True).stdout)
    return time.perf_counter() - began, peak * 1024 / 1e9


def has_r(package: str) -> bool:
    load = ["Rscript", "-e", f"library({package})"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(load, capture_output=True).returncode
    )
