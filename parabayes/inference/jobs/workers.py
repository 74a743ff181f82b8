"""Running many tasks: on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from parabayes._arguments import require_whole
from parabayes._errors import InputError
from parabayes._process import collect_rarely
from parabayes.inference.jobs.cluster import on_cluster, require_dask
from parabayes.inference.jobs.progress import counted
from parabayes.inference.jobs.tasks import Failure, Outcomes, Task, attempt

_ONE_THREAD = dict.fromkeys(
    (f"{it}_NUM_THREADS" for it in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")), "1"
)
_TRIES = 2
"""A task is given up once it has lost so many of this machine's workers."""


@dataclass(frozen=True, kw_only=True)
class Engine:
    workers: int | None = None
    """Processes on this machine. By default, one for each core that this process may use."""

    scheduler: Any = None
    """A Dask scheduler's address, or a `Client` or a cluster."""

    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_whole("--workers", self.workers, 1)
        if self.scheduler is not None:
            require_dask()
            if self.workers is not None:
                raise InputError("--workers does not go with --scheduler: a cluster has its own.")

    @contextmanager
    def running[K](
        self, tasks: Mapping[K, Task], *, noun: str, done: int = 0
    ) -> Iterator[Outcomes[K]]:
        """Each task's key with its result or `Failure`, as they finish. `done` counts earlier work,
        for the progress bar. Leaving the block stops the tasks that are left."""
        with (
            closing(self._outcomes(tasks)) as outcomes,
            closing(counted(outcomes, noun, done, done + len(tasks), self.progress)) as shown,
        ):
            yield shown

    def _outcomes[K](self, tasks: Mapping[K, Task]) -> Outcomes[K]:
        if not tasks:
            return
        if self.scheduler is not None:
            yield from on_cluster(tasks, self.scheduler, progress=self.progress)
        elif self.workers == 1:
            yield from ((key, attempt(task)) for key, task in tasks.items())
        else:
            yield from _in_processes(tasks, min(self.workers or cpu_count(), len(tasks)))


def _in_processes[K](tasks: Mapping[K, Task], workers: int) -> Outcomes[K]:
    """Each worker is a pool of its own, so one that dies takes no other's task with it.

    Unlike the standard library's, these pools do not run the user's script again in each worker.
    """
    lifeline, held = Pipe(duplex=False)

    def new_pool() -> Any:
        return ProcessPoolExecutor(1, initializer=_serve, initargs=(lifeline,), env=_ONE_THREAD)

    waiting, pools = deque(tasks), [new_pool() for _ in range(workers)]
    running: dict[Any, tuple[K, int]] = {}
    deaths: Counter[K] = Counter()

    def feed(at: int) -> None:
        if waiting:
            key = waiting.popleft()
            running[pools[at].submit(attempt, tasks[key])] = key, at

    try:
        for at in range(workers):
            feed(at)
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            key, at = running.pop(future)
            if not isinstance(error := future.exception(), BrokenExecutor):
                feed(at)
                yield key, Failure(repr(error)) if error else future.result()
                continue
            pools[at].shutdown()
            pools[at] = new_pool()
            deaths[key] += 1
            if deaths[key] < _TRIES:
                waiting.append(key)
            feed(at)
            if deaths[key] == _TRIES:
                yield key, Failure(f"Its worker died {_TRIES} times, perhaps for want of memory.")
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
        lifeline.close()
        held.close()


def _serve(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it.

    The parent alone holds the other end of the pipe, which any system closes when it dies.
    """
    collect_rarely()

    def watch() -> None:
        with suppress(OSError):  # as Windows reports it
            lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
