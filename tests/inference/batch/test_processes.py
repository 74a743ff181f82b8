"""Real processes, on loopback alone, killed in mid-flight."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import xarray as xr

import parabayes as pb
from parabayes.inference.jobs import cluster
from tests.inference.jobs.processes import alive, until
from tests.support import cli

pytestmark = pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")

SIX = 'data = "data/*.csv"\nk = ["common", 0.5, 1]'
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def start(tmp_path_factory):
    """Starts Python in a folder of its own. What is left running is killed."""
    started = []

    def run(*arguments):
        folder, quiet = tmp_path_factory.mktemp("process"), subprocess.DEVNULL
        command = [sys.executable, *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(start, tmp_path):
    """A Dask scheduler's process, and its address."""
    pytest.importorskip("distributed")
    card = tmp_path / "scheduler.json"
    process = start("-m", "dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", card)
    until(lambda: card.exists() and card.read_text().endswith("}"))
    return process, json.loads(card.read_text())["address"]


def assert_same_as_one_process(path, out):
    alone = out.with_name("alone")
    results = pb.batch(path, alone, workers=1)
    assert (out / "results.csv").read_bytes() == (alone / "results.csv").read_bytes()
    assert results["file"].nunique() == 6
    for file in results["file"].unique():
        # Every value and attribute must be the same. How HDF5 lays them out in the file may vary.
        with xr.open_datatree(out / file) as ours, xr.open_datatree(alone / file) as theirs:
            xr.testing.assert_identical(ours, theirs)


def test_a_killed_batch_needs_no_dask_opens_no_port_and_resumes(plan, tmp_path, start):
    path, out = plan(SIX), tmp_path / "out"
    # The script has no guard against being imported, as a user's will not.
    (script := tmp_path / "script.py").write_text(
        "import sys\nsys.modules['dask'] = sys.modules['distributed'] = None\n"
        f"import parabayes as pb\npb.batch({str(path)!r}, {str(out)!r}, workers=2)"
    )
    process = start(script)
    until(lambda: [*out.glob("*.nc")] or process.poll() is not None)
    parent = psutil.Process(process.pid)
    parent.suspend()
    workers = parent.children(recursive=True)
    assert not [port for it in (parent, *workers) for port in it.net_connections()]
    process.kill()
    process.wait()
    until(lambda: not any(map(alive, workers)))

    finished = {it: it.stat().st_mtime_ns for it in out.glob("*.nc")}
    assert 0 < len(finished) < 6
    (out / ".cut-short.nc.0123abcd.partial").write_bytes(b"\x89HDF")
    pb.batch(path, out, workers=1)
    assert finished == {it: it.stat().st_mtime_ns for it in finished}
    assert not [*out.rglob("*.partial")]
    assert_same_as_one_process(path, out)


@pytest.mark.study
def test_a_cluster_that_loses_a_worker_gives_the_same_results(plan, tmp_path, start, scheduler):
    import distributed

    path, out, (_, address) = plan(SIX), tmp_path / "out", scheduler
    worker = ("-m", "dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny", "--name")
    workers = {name: start(*worker, name) for name in ("first", "second")}

    with (
        distributed.Client(address, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        client.wait_for_workers(2, timeout=300)
        names = {at: it["name"] for at, it in client.scheduler_info()["workers"].items()}
        running = background.submit(pb.batch, path, out, scheduler=address)
        until(lambda: [*out.glob("*.nc")] or running.done())
        busy = [at for at, tasks in client.processing().items() if tasks]
        workers[names[busy[0]]].kill()
        running.result(timeout=300)
        assert len(client.nthreads()) == 1
    assert_same_as_one_process(path, out)


def test_a_scheduler_that_dies_stops_the_batch(plan, tmp_path, scheduler, monkeypatch):
    process, address = scheduler
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 2)
    monkeypatch.setattr(cluster, "say", lambda _: process.kill())  # as it waits for workers
    outcome = cli("batch", plan(SIX), "--out", tmp_path / "out", "--scheduler", address)
    assert outcome.status == 1
    assert "The scheduler has gone" in outcome.err


def test_a_scheduler_that_does_not_answer_gets_one_message(plan, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = cli("batch", plan(SIX), "--out", tmp_path / "out", "--scheduler", address)
    assert (outcome.status, outcome.err.splitlines()[-1]) == (
        2,
        f"Error: No Dask scheduler answers at {address}.",
    )


def test_only_a_scheduler_needs_dask(plan, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("batch", plan(SIX), "--out", tmp_path / "out", "--scheduler", "")
    assert outcome.status == 2
    assert "parabayes[cluster]" in outcome.err
    assert not (tmp_path / "out").exists()
