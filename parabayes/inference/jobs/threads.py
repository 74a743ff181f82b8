"""Blocks of array work on all cores. NumPy and the kernels let go of Python's lock as they run."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from operator import length_hint

import numpy as np
from threadpoolctl import threadpool_limits

from parabayes.inference.jobs.progress import shown

BLOCK = 500_000
"""Values in one array of a block: few enough to stay in a processor's cache, and in memory."""

_MOST_THREADS = 8


def in_threads[A, B](work: Callable[[A], B], blocks: Iterable[A], noun: str) -> Iterator[B]:
    """Each block's result, in order. Only a few are worked out ahead of the caller."""
    alone = os.environ.get("OMP_NUM_THREADS") == "1"  # as in a batch's workers
    threads, errors = 1 if alone else min(os.cpu_count() or 1, _MOST_THREADS), np.geterr()

    def run(block: A) -> B:
        with np.errstate(**errors):
            return work(block)

    def results() -> Iterator[B]:
        ahead: deque[Future[B]] = deque()
        with ThreadPoolExecutor(threads) as pool, threadpool_limits(1):
            for block in blocks:
                ahead.append(pool.submit(run, block))
                if len(ahead) > threads:
                    yield ahead.popleft().result()
            yield from (it.result() for it in ahead)

    size = length_hint(blocks)
    return shown(map(work, blocks) if 1 in (size, threads) else results(), noun, size or None)


def slices(size: int, each: int) -> list[slice]:
    """Of so many things, which have `each` values apiece, in blocks."""
    step = max(1, BLOCK // max(each, 1))
    return [slice(first, min(first + step, size)) for first in range(0, size, step)]
