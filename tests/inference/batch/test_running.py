"""Most chains here are too short to pass their diagnostics. What is tested is the bookkeeping."""

import errno
import json
from pathlib import Path

import pandas as pd
import pytest

import parabayes as pb
from parabayes.data.table import digest
from parabayes.inference.batch import jobs, ledger
from parabayes.inference.jobs.folder import claimed
from parabayes.inference.versions import versions
from parabayes.models.counts.model import CountModel
from tests.support import cli, fit

pytestmark = pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")

BOTH = 'data = "data/*.csv"'


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def sampled(monkeypatch):
    """The source of each table that is sampled."""
    sources, sample = [], ledger.sample

    def spy(specification, table, *more, **options):
        sources.append(table.source)
        return sample(specification, table, *more, **options)

    monkeypatch.setattr(ledger, "sample", spy)
    return sources


def statuses(out):
    return list(pd.read_csv(out / "jobs.csv")["status"])


def test_a_job_is_the_fit_that_its_seed_gives(tmp_path, out):
    path = tmp_path / "plan.toml"
    path.write_text('seed = 3\n[[run]]\nmodel = "truncated"\ndata = "vairao"\nk-above = 0.3')
    outcome = cli("batch", path, "--out", out, "--workers", 1)
    results = pd.read_csv(out / "results.csv", engine="pyarrow")
    job = results.iloc[0]
    run = fit(pb.Truncated(), "vairao", seed=int(job["seed"]))
    assert (outcome.status, job["status"]) == (0, "done")
    assert pb.open_run(out / job["file"]).idata["posterior"].equals(run.idata["posterior"])
    assert results["estimate"].equals(run.summary(k_above=0.3)["estimate"])
    assert (job["r_hat"], job["draws"], job["k_above"]) == (run.diagnostics.r_hat, 1000, 0.3)
    assert job["job"] in outcome.out
    assert "1 of 1 fits done" in outcome.err


def test_only_what_is_missing_or_changed_is_done_again(plan, out, sampled, survey, tmp_path):
    first = pb.batch(plan(BOTH), out, workers=1)
    written = (out / "results.csv").read_bytes()
    assert pb.batch(plan(BOTH), out, workers=1).equals(first)
    assert sampled == ["data/a.csv", "data/b.csv"]
    assert list(pb.batch(plan(BOTH), out, dry_run=True)["status"]) == ["saved", "saved"]

    cut = out / first["file"].iloc[0]
    cut.write_bytes(cut.read_bytes()[:-100])
    pb.batch(plan(BOTH), out, workers=1)
    assert sampled[2:] == ["data/a.csv"]
    assert (out / "results.csv").read_bytes() == written

    survey(tmp_path / "data/b.csv", 3)
    changed = pb.batch(plan(BOTH), out, workers=1)
    assert sampled[3:] == ["data/b.csv"]
    assert first["file"].iloc[-1] not in set(changed["file"])
    assert first["file"].iloc[-1] in changed.attrs["notes"][-1]

    asked = pb.batch(plan(f"{BOTH}\nk_above = [0.5, 1]"), out, workers=1)
    assert len(sampled) == 4
    assert asked["job"][asked["quantity"] == "k_above"].nunique() == 4


def test_after_a_correction_no_old_figure_is_kept_and_old_runs_are_named(
    plan, out, sampled, monkeypatch
):
    first, then = pb.batch(plan('data = "data/a.csv"'), out, workers=1), versions()["source"]
    summary = pb.Run.summary
    monkeypatch.setattr(pb.Run, "summary", lambda run: summary(run).assign(estimate=7.0))
    monkeypatch.setitem(versions(), "source", "corrected")
    results = pb.batch(plan(BOTH), out, workers=1)
    assert sampled == ["data/a.csv", "data/b.csv"]
    assert (results["estimate"] == 7).all()
    assert [it.partition("+")[2] for it in results["version"].unique()] == [then, "corrected"]
    for found in (results, pb.batch(plan(BOTH), out, dry_run=True)):
        [warning] = [it for it in found.attrs["warnings"] if "older" in it]
        assert [it for it in found["file"].unique() if it in warning] == [first["file"][0]]


def test_a_folder_that_the_release_filled_on_windows_is_resumed(plan, out, sampled, monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(jobs, "digest", lambda table, _: digest(table, "\r\n"))
        first = pb.batch(plan('data = "data/a.csv"'), out, workers=1)
    assert pb.batch(plan(BOTH), out, workers=1)["file"][0] == first["file"][0]
    assert sampled == ["data/a.csv", "data/b.csv"]


def test_a_worker_builds_a_model_once_for_all_its_seeds(plan, out, monkeypatch):
    built, build = [], CountModel.graph
    monkeypatch.setattr(CountModel, "graph", lambda *given: built.append(1) or build(*given))
    for seed in (1, 2):  # each call reads its own copy of the table, as a worker is sent one
        pb.batch(plan('data = "data/a.csv"\nk = 0.77', seed=seed), out, workers=1)
    assert (len(built), len([*out.glob("*.nc")])) == (1, 2)


def test_a_failing_job_is_recorded_and_the_rest_go_on(plan, out):
    path = plan('data = "data/a.csv"', 'data = "data/b.csv"')
    path.write_text(path.read_text().replace("draws = 40", "draws = 1_000_000_000", 1))
    outcome = cli("batch", path, "--out", out, "--workers", 1, "--format", "json")
    assert (outcome.status, statuses(out)) == (1, ["failed", "diagnostics failed"])
    assert "past the limit" in outcome.results["note"][0]
    assert "1 job FAILED" in json.loads(outcome.out)["warnings"][0]
    assert len([*out.glob("*.nc")]) == 1
    assert cli("batch", plan('data = "data/b.csv"'), "--out", out).status == 3


def test_a_full_disk_loses_no_run_and_leaves_no_part_of_one(plan, out, sampled, monkeypatch):
    path, write_bytes = plan(BOTH), Path.write_bytes

    def filling(file, content):
        if len(sampled) < 2:
            return write_bytes(file, content)
        write_bytes(file, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as disk:
        disk.setattr(Path, "write_bytes", filling)
        outcome = cli("batch", path, "--out", out, "--workers", 1)
    assert outcome.status == 1
    assert ".nc: No space left on device" in outcome.err
    assert [pb.open_run(it).table.source for it in out.glob("*.nc")] == ["data/a.csv"]
    assert not [*out.rglob("*.partial")]
    pb.batch(path, out, workers=1)
    assert sampled == ["data/a.csv", "data/b.csv", "data/b.csv"]


def test_ctrl_c_leaves_a_table_of_what_was_finished(plan, out, sampled, monkeypatch):
    sample = ledger.sample

    def interrupted(*arguments, **options):
        if sampled:
            raise KeyboardInterrupt
        return sample(*arguments, **options)

    monkeypatch.setattr(ledger, "sample", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pb.batch(plan(BOTH), out, workers=1)
    assert statuses(out) == ["diagnostics failed", "pending"]


def test_a_pattern_does_not_take_the_batchs_own_tables_for_data(plan, tmp_path):
    path = plan('data = "**/*.csv"')
    for name in ("results.csv", "jobs.csv"):
        (tmp_path / name).write_text("job,status\n")
    assert len(pb.batch(path, tmp_path, dry_run=True)) == 2


def test_a_folder_that_is_in_use_or_holds_anothers_results_is_refused(plan, out, tmp_path):
    path = plan(BOTH)
    with claimed(out, "batch", []), pytest.raises(pb.InputError, match="Another command"):
        pb.batch(path, out)
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(pb.InputError, match="that no batch wrote"):
        pb.batch(path, tmp_path)
    with pytest.raises(pb.InputError, match="it is a file"):
        pb.batch(path, tmp_path / "results.csv")
    assert (tmp_path / "results.csv").read_text() == "mine"
    assert "--out" in cli("batch", path).err
