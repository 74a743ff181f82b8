"""Tasks on a Dask cluster. Nothing else in the package imports Dask."""

import pickle
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any

from parabayes._errors import InputError, warn
from parabayes.inference.jobs.progress import say
from parabayes.inference.jobs.tasks import Failure, Outcomes, Task, attempt
from parabayes.inference.versions import Versions, difference, versions

_SECONDS_TO_CONNECT = 10
_MOST_SUBMITTED = 2000
_KILLED = Failure("It lost several workers, perhaps for want of memory.")

# PyTensor's settings are the process's, so a worker with several threads takes its tasks in turn.
_one_at_a_time = threading.Lock()


def require_dask() -> None:
    if find_spec("distributed") is None:
        raise InputError(
            "--scheduler needs Dask: pip install 'parabayes[cluster]'. Without --scheduler, the "
            "work is done on this machine's cores."
        )


def on_cluster[K](tasks: Mapping[K, Task], scheduler: Any, *, progress: bool) -> Outcomes[K]:
    """The scheduler gives a lost worker's tasks to another, a few times.

    It charges each loss to every task that was queued on that worker, and cannot tell which one
    was running. So a task that it gives up on is tried again alone, after the rest.
    """
    with _connected(scheduler) as client:
        threads = client.nthreads().values()
        if progress and not threads:
            say("The scheduler has no workers yet. Waiting for them.")
        if max(threads, default=1) > 1:
            warn(["A Dask worker fits one model at a time. Start workers with --nthreads 1."])
        suspects = {}
        with closing(_submitted(client, tasks, _MOST_SUBMITTED)) as outcomes:
            for key, outcome in outcomes:
                if outcome is _KILLED and len(tasks) > 1:
                    suspects[key] = tasks[key]
                else:
                    yield key, outcome
        yield from _submitted(client, suspects, 1)


def _submitted[K](client: Any, tasks: Mapping[K, Task], at_once: int) -> Outcomes[K]:
    import cloudpickle
    from distributed import KilledWorker, as_completed

    waiting, keys, finished = iter(tasks), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for key in islice(waiting, count):
            # As bytes, so that the scheduler need not unpack models that it will not run.
            future = client.submit(_work, versions(), cloudpickle.dumps(tasks[key]), pure=False)
            keys[future] = key
            finished.add(future)

    try:
        submit(at_once)
        for future in finished:
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = _KILLED
            except (CancelledError, OSError) as error:
                raise OSError(
                    "The scheduler has gone, or has cancelled the work. With --out, what was "
                    "finished is kept, and the same command goes on from there."
                ) from error
            except Exception as error:
                outcome = Failure(f"The cluster could not run it: {error!r}")
            key = keys.pop(future)
            future.release()
            submit(1)
            yield key, outcome
    finally:
        for future in keys:
            future.release()


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    from distributed import Client

    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not (address := getattr(scheduler, "scheduler_address", scheduler)):
        # Dask would take this for a wish to start a cluster, with a dashboard open to the network.
        raise InputError("--scheduler is empty. Give an address, such as tcp://127.0.0.1:8786.")
    try:
        client = Client(str(address), timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except OSError:
        raise InputError(f"No Dask scheduler answers at {address}.") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"--scheduler {address} is not an address: {error}.") from None
    with client:
        yield client


def _work(expected: Versions, task: bytes) -> Any:
    if other := difference(versions(), expected):
        return Failure(f"The worker has {other}. Install what this machine has, and restart it.")
    with _one_at_a_time:
        return attempt(pickle.loads(task))
