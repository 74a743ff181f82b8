"""Seeds, diagnostics, and runs on disk."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import parabayes as pb
from parabayes.data.table import digest
from parabayes.inference.fitting import sample
from parabayes.inference.runs import storage
from parabayes.inference.runs.run import draws_of, provenance
from parabayes.inference.sampling.diagnostics import Diagnostics
from parabayes.inference.sampling.settings import Settings
from parabayes.inference.versions import source_digest
from parabayes.models.kernels import compiled
from tests.inference.runs.deprecations import arviz_deprecations
from tests.support import estimate, fit, frequencies, simulated_hosts

FIXTURES = Path(__file__).parents[2] / "fixtures"
SMALL = frequencies({1: 30, 2: 14, 3: 9, 5: 4, 11: 2})


def test_the_same_seed_gives_the_same_run_on_any_number_of_cores():
    table, settings = pb.read_counts(SMALL), Settings(seed=5, draws=100, tune=100)
    first, second = (
        sample(pb.Truncated(), table, settings, insist=False, cores=it) for it in (1, 2)
    )
    xr.testing.assert_identical(first.idata, second.idata)
    pd.testing.assert_frame_equal(pb.check(first), pb.check(second))
    other = sample(pb.Truncated(), table, replace(settings, seed=6), insist=False)
    assert not np.array_equal(draws_of(first)["k"], draws_of(other)["k"])


def test_a_seed_left_out_is_kept():
    run = fit(pb.Truncated(), SMALL, seed=None, draws=50)
    np.testing.assert_array_equal(
        draws_of(fit(pb.Truncated(), SMALL, seed=run.seed, draws=50))["k"], draws_of(run)["k"]
    )


def test_failed_diagnostics_are_loud():
    with pytest.warns(pb.ParabayesWarning, match="FAILED.*ESS"):
        run = pb.fit(pb.Truncated(), "tahiti", seed=1, draws=20)
    assert (run.settings.draws, run.diagnostics.passed) == (20, False)


def test_a_run_that_fails_is_tried_again_and_records_how():
    table = pb.read_counts(SMALL)
    run = sample(pb.Truncated(), table, Settings(seed=1, draws=60))
    assert run.settings.draws == 240
    again = sample(pb.Truncated(), table, run.settings, insist=False)
    np.testing.assert_array_equal(draws_of(again)["k"], draws_of(run)["k"])


@pytest.mark.parametrize(
    ("spoil", "diverged", "failure"),
    [
        (lambda x: x, 4, None),
        (lambda x: x, 5, "diverged"),
        (lambda x: x + np.array([[0.5], [0], [0], [0]]), 0, "R-hat"),
        (lambda x: x[:, :50].repeat(20, axis=1), 0, "ESS"),
        (lambda x: 0 * x, 0, "R-hat"),
    ],
)
def test_each_diagnostic_can_fail(spoil, diverged, failure):
    draws = np.random.default_rng(1).normal(size=(2, 4, 1000))
    diverging = (np.arange(4000) < diverged).reshape(4, 1000)
    found = Diagnostics.measure({"good": draws[0], "other": spoil(draws[1])}, diverging)
    assert found.passed == (failure is None)
    assert (failure or "too few to fail") in found.warnings[0]


def test_a_saved_run_reopens_whole(tahiti, saved_tahiti):
    opened = pb.open_run(saved_tahiti)
    xr.testing.assert_equal(opened.idata, tahiti.idata)
    pd.testing.assert_frame_equal(opened.summary(), tahiti.summary())
    for name in ("specification", "settings", "diagnostics", "priors", "versions", "warnings"):
        assert getattr(opened, name) == getattr(tahiti, name)
    assert digest(opened.table) == digest(tahiti.table)
    with xr.open_datatree(saved_tahiti) as plain:
        assert plain["posterior"]["k"].shape == (4, 1000)


def test_a_users_attributes_are_kept_or_left_out_with_a_warning(saved_tahiti, tmp_path):
    run = pb.open_run(saved_tahiti)
    mine = {"checked": True, "by": None, "more": {"a": [1, 2]}, "text": "é", "scale_factor": 2}

    def holders(idata):
        return idata, idata["posterior"], idata["posterior"]["k"], idata["posterior"]["group"]

    for holder in holders(run.idata):
        holder.attrs.update(mine)
    run.idata["posterior"].attrs["function"] = print
    with pytest.warns(pb.ParabayesWarning, match="'function' of posterior cannot be saved"):
        run.save(tmp_path / "run.nc")
    assert run.idata["posterior"].attrs == mine | {"function": print}
    opened = pb.open_run(tmp_path / "run.nc")
    assert [it.attrs for it in holders(opened.idata)] == [mine] * 4
    assert opened.idata["posterior"].attrs["checked"] is True
    xr.testing.assert_equal(opened.idata, run.idata)


def test_a_tables_digest_is_the_releases_on_any_platform(monkeypatch):
    monkeypatch.setattr(os, "linesep", "\r\n")
    assert digest(pb.load("vairao")).startswith("a68d23839f3b33b9")  # from release 0.1.0, on Linux


def test_the_codes_digest_follows_the_source_and_not_its_line_ends(tmp_path):
    (path := tmp_path / "inference/counts/posterior.py").parent.mkdir(parents=True)
    found = []
    for source in (b"k = 1\n", b"k = 1\r\n", b"k = 2\n"):
        path.write_bytes(source)
        found.append(source_digest(tmp_path))
    assert found[0] == found[1] != found[2]


def test_a_run_says_if_other_code_sampled_it(tahiti):
    old = pb.open_run(FIXTURES / "format-1-counts.nc")
    assert "older or other code, parabayes 0.1.0," in provenance(old)[-1]
    assert "older" not in " ".join(provenance(tahiti))


def test_names_stay_as_typed(tmp_path):
    names = ["NA", "001", "Ça $x$ <b>", "村", "a/b"]
    hosts = simulated_hosts(np.random.default_rng(1), [5] * 5, 1, 30).assign(
        group=np.repeat(names, 30)
    )
    fit(pb.Complete(), hosts, draws=30).save(tmp_path / "run.nc")
    opened = pb.open_run(tmp_path / "run.nc")
    assert list(opened.table.groups) == list(opened.idata["posterior"]["group"]) == names
    shown = replace(opened, table=replace(opened.table, source="<i>"))._repr_html_()
    assert "&lt;i&gt;: negative binomial" in shown


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-*.nc")), ids=lambda it: it.name)
def test_runs_of_every_released_format_open(path):
    run = pb.open_run(path)
    saved = pd.read_csv(path.with_suffix(".csv")).iloc[0]
    keys = saved.filter(["species", "age_group", "level"])
    assert estimate(run.summary(), saved["quantity"], **keys) == pytest.approx(saved["estimate"])
    assert np.isfinite(estimate(pb.check(run), "elpd"))


def test_the_current_format_has_a_fixture():
    assert len(list(FIXTURES.glob(f"format-{storage.FORMAT}-*.nc"))) >= 3


def test_files_that_are_not_runs(saved_tahiti, tmp_path):
    (tmp_path / "text.nc").write_text("count\n1\n")
    (tmp_path / "cut.nc").write_bytes(saved_tahiti.read_bytes()[:20_000])
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name, version in {"newer": 99, "hollow": storage.FORMAT}.items():
        xr.Dataset(attrs={"parabayes_format": version}).to_netcdf(
            tmp_path / f"{name}.nc", engine="h5netcdf"
        )
    causes = {"text": "not a saved run", "cut": "not a saved run", "other": "not a run"}
    for name, words in (
        causes | {"newer": "Upgrade", "hollow": "damaged", "absent": "no such"}
    ).items():
        with pytest.raises(pb.InputError, match=f"{name}.nc.*{words}"):
            pb.open_run(tmp_path / f"{name}.nc")


def test_a_failed_save_keeps_the_old_file(tahiti, tmp_path, monkeypatch):
    def half(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(28, "No space left on device")

    (path := tmp_path / "run.nc").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(OSError, match="No space"):
        tahiti.save(path)
    assert [it.read_text() for it in tmp_path.iterdir()] == ["old"]


def test_arviz_reads_the_run(tahiti):
    import arviz as az

    assert az.summary(tahiti.idata, var_names="k", round_to="none").loc[
        "k", "mean"
    ] == pytest.approx(draws_of(tahiti)["k"].mean())
    with arviz_deprecations():
        sensitivity = az.psense_summary(tahiti.idata, var_names="k")
    assert sensitivity.loc["k", "prior"] < 0.05
    assert {"energy", "diverging", "lp"} <= set(tahiti.idata["sample_stats"])
    assert (
        tahiti.idata["posterior_predictive"]["frequency"].sum("class")
        == tahiti.idata["observed_data"]["frequency"].sum("class")
    ).all()
    assert np.log(tahiti.idata["prior"]["k"]).mean() == pytest.approx(-1, abs=4 * 2 / 20)


def test_another_table_compiles_nothing(tahiti):
    from numba.core import event

    hosts = simulated_hosts(np.random.default_rng(1), [3, 9, 20, 7], 0.4, 50)
    with event.install_recorder("numba:compile") as compiles:
        fit(pb.Truncated(k="hierarchical"), hosts, draws=20).summary()
    assert compiles.buffer == []


def test_a_changed_kernel_is_not_taken_from_the_cache(tmp_path):
    """The function that is cached lives in a file that does not change."""
    kernels = tmp_path / "models" / "kernels"
    kernels.mkdir(parents=True)
    (kernels / "compiled.py").write_text(Path(compiled.__file__).read_text())
    (kernels / "outer.py").write_text(
        "from compiled import entry\nfrom called import value\n@entry\ndef outer(): return "
        "value()\nprint(outer())"
    )
    for number in (1, 22):
        (kernels / "called.py").write_text(
            f"from compiled import inner\n@inner\ndef value(): return {number}"
        )
        done = subprocess.run(
            [sys.executable, "outer.py"], cwd=kernels, capture_output=True, text=True, check=True
        )
        assert int(done.stdout) == number


@pytest.mark.parametrize("name", ["levels", "trend"])
def test_a_run_of_the_first_format_has_no_scatter_of_k(name):
    run = pb.open_run(FIXTURES / f"format-1-{name}.nc")
    assert run.specification.k_spread == 0
    assert "k_spread" not in {*run.priors, *run.summary()["quantity"]}
