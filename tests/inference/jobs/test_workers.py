import os
import pickle
import subprocess
import sys
from functools import partial
from operator import truediv

import psutil
import pytest
from threadpoolctl import threadpool_info

import parabayes as pb
from parabayes.inference.jobs import cluster
from parabayes.inference.jobs.tasks import Failure, attempt
from parabayes.inference.jobs.workers import Engine
from parabayes.inference.versions import versions
from tests.inference.jobs.processes import alive, until


def test_a_task_that_raises_or_kills_its_worker_takes_no_other_with_it():
    tasks = {"dies": partial(os._exit, 1), "raises": partial(truediv, 1, 0)}
    tasks |= dict.fromkeys(range(6), os.getpid)
    with Engine(workers=2).running(tasks, noun="tasks") as outcomes:
        found = dict(outcomes)
    assert "worker died 2 times" in found.pop("dies").reason
    assert found.pop("raises") == Failure("ZeroDivisionError: division by zero")
    assert found.keys() == set(range(6))
    # Workers are kept from task to task: there were two, and two more in place of the dead.
    assert len(set(found.values())) <= 4
    assert os.getpid() not in found.values()


def test_a_task_has_one_thread_of_each_numerical_library():
    assert {pool["num_threads"] for pool in attempt(threadpool_info)} == {1}


def test_only_the_task_that_kills_a_dask_worker_fails():
    distributed = pytest.importorskip("distributed")
    tasks = {"dies": partial(os._exit, 1)} | {it: partial(truediv, it, 2) for it in range(3)}
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as local,
        Engine(scheduler=local).running(tasks, noun="tasks") as outcomes,
    ):
        found = dict(outcomes)
    assert "lost several workers" in found.pop("dies").reason
    assert found == {0: 0, 1: 0.5, 2: 1}


def test_a_worker_ends_with_its_parent_where_getppid_never_changes(tmp_path):
    """As on Windows."""
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nos.getppid = lambda parent=os.getppid(): parent"
    )
    script = (
        "import os, time\nfrom parabayes.inference.jobs.workers import Engine\n"
        "with Engine(workers=2).running({1: os.getpid}, noun='tasks') as outcomes:\n"
        "    print(next(outcomes)[1], flush=True)\n    time.sleep(300)"
    )
    path = os.pathsep.join([str(tmp_path), *sys.path])
    with subprocess.Popen(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    until(lambda: not alive(worker))


@pytest.mark.parametrize("name", ["parabayes", "source", "nutpie"])
def test_a_worker_with_other_code_refuses_the_task(name):
    task = pickle.dumps(partial(truediv, 1, 2))
    assert cluster._work(versions(), task) == 0.5
    assert "abc" in cluster._work({**versions(), name: "abc"}, task).reason


def test_options_that_cannot_be_met_are_refused():
    with pytest.raises(pb.InputError, match="--workers must be a whole number"):
        Engine(workers=0)
    pytest.importorskip("distributed")
    with pytest.raises(pb.InputError, match="does not go with"):
        Engine(workers=2, scheduler="")
    with (
        pytest.raises(pb.InputError, match="--scheduler is empty"),
        Engine(scheduler="").running({1: os.getpid}, noun="tasks") as outcomes,
    ):
        next(outcomes)
