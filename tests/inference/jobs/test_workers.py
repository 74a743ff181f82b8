import os
import pickle
from functools import partial
from operator import truediv

import pytest
from threadpoolctl import threadpool_info

import parabayes as pb
from parabayes.inference.jobs import cluster
from parabayes.inference.jobs.tasks import Failure, attempt
from parabayes.inference.jobs.workers import Engine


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


def test_a_worker_with_another_release_refuses_the_task():
    task = pickle.dumps(partial(truediv, 1, 2))
    assert cluster._work(pb.__version__, task) == 0.5
    assert "this machine has 0.0" in cluster._work("0.0", task).reason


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
