import inspect
import math
import shutil
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.cli.options import model_options, question_options, reading_options, sampling_options
from parabayes.inference.batch.jobs import jobs_of
from parabayes.inference.batch.plan import Plan
from tests.support import cli

pytestmark = pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")

FIXTURE = Path(__file__).parents[2] / "fixtures/plans/format-1.toml"
BANDS = FIXTURE.parents[1] / "reading/age_bands.csv"

GROUPS = (model_options, reading_options, sampling_options, question_options)
KEYS = {name for group in GROUPS for name in inspect.signature(group).parameters}


def jobs(*runs, seed=1):
    runs = [{"model": "truncated", "data": "vairao", **run} for run in runs]
    return pb.batch({"seed": seed, "run": runs}, dry_run=True)


def test_a_plan_in_format_1_keeps_its_jobs_and_their_seeds():
    # The listing dates from the format. Were it to change, every saved batch would be refitted.
    listed = pb.batch(FIXTURE, dry_run=True)
    saved = pd.read_csv(FIXTURE.with_suffix(".jobs.csv"))
    assert listed[["job", "seed"]].to_dict("list") == saved.to_dict("list")
    assert len(listed) == 2 * 2 * 2 + 2


def test_lists_and_patterns_make_a_grid_relative_to_the_plan(plan, tmp_path, monkeypatch):
    path = plan('data = "data/*.csv"\nfamily = ["nb", "poisson"]', 'data = "vairao"')
    monkeypatch.chdir(tmp_path / "data")
    listed = pb.batch(path, tmp_path / "out", dry_run=True)
    assert list(listed["data"]) == [*["data/a.csv"] * 2, *["data/b.csv"] * 2, "vairao"]
    assert list(listed["family"][:4]) == ["nb", "poisson"] * 2
    assert Path.cwd() == tmp_path / "data"
    assert not (tmp_path / "out").exists()


def test_a_seed_depends_on_the_plans_seed_and_the_jobs_content_alone():
    [seed] = jobs({})["seed"]
    assert jobs({"k": 0.3}, {"k": ["separate", "common"]})["seed"].iloc[-1] == seed
    assert jobs({"family": "nb", "k_above": 0.3, "interval": 0.5})["seed"].item() == seed
    assert jobs({"data": pb.load("vairao")})["seed"].item() == seed
    others = jobs({"k": 0.3}, {"draws": 500}, {"data": "tahiti"}, {"prior": "k=Gamma(2, 4)"})
    assert len({seed, *others["seed"], *jobs({}, seed=2)["seed"]}) == 6


def test_one_job_spelled_in_several_ways_is_run_once():
    spellings = ["k=Gamma(2,4)", {"k": "Gamma(alpha=2.0, beta=4)"}]
    assert len(jobs({"prior": spellings}, {"priors": {"k": "Gamma(2, 4)"}, "k": "common"})) == 1


def test_a_runs_own_seeds_are_used_as_they_are():
    assert list(jobs({"seed": range(3)}, {"seed": [np.int64(7)]})["seed"]) == [0, 1, 2, 7]


def test_a_moved_project_keeps_its_jobs(plan, tmp_path, tmp_path_factory):
    path = plan('data = "data/*.csv"')
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("elsewhere") / "project")
    assert pb.batch(path, dry_run=True).equals(pb.batch(moved / "plan.toml", dry_run=True))


def test_frames_that_differ_are_different_jobs():
    frames = [pd.DataFrame({"count": [1, 2, top]}) for top in (8, 9)]
    listed = jobs({"data": frames})
    assert (listed["job"].nunique(), list(listed["data.position"])) == (2, [0, 1])


def test_every_option_of_fit_is_a_key_for_some_model():
    data = {"zero-inflated": "vairao", "ingestion": "ingestion", "repeated": "simulated-slides"}
    data |= {"prevalence": "simulated-by-age", "eradication": "simulated-series"}
    unknown = set(KEYS)
    for model, table in data.items():
        for key in sorted(unknown):
            with pytest.raises(pb.InputError) as refused:
                jobs({"model": model, "data": table, key: -1.5, "nonsense": 1})
            if f"the key {key!r}" not in str(refused.value):
                unknown.remove(key)
    assert not unknown


@pytest.mark.parametrize("value", [True, "text", math.nan, date(2015, 1, 1), [[1]], {"a": 1}])
def test_a_value_of_any_type_is_taken_or_refused(value):
    tables = {"ingestion": pb.load("vairao"), "eradication": pb.load("simulated-series")}
    for model, table in tables.items():
        for key in KEYS | {"model", "data", "interval"}:
            with suppress(pb.InputError):
                assert len(jobs({"model": model, "data": table, key: value})) == 1


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ({"famly": "nb"}, "Did you mean family"),
        ({"true_negative": "common"}, "options of `parabayes fit truncated`"),
        ({"out": "x.nc"}, "'out' has no meaning"),
        ({"model": "poisson"}, "Unknown model"),
        ({"k": ["common", "hierarchical"]}, "needs at least 3 groups"),
        ({"k": []}, "empty list"),
        ({"k": {"a": 1}}, "takes a value"),
        ({"data": "nothing-*.csv"}, "no file matches"),
        ({"data": "nothing.csv"}, "no such file"),
        ({"data": "-"}, "standard input"),
        ({"prior": "Gamma(alpha=2, beta=4)"}, "give each prior a name"),
        ({"prior": {"q": "Gamma(2, 4)"}}, "no prior named 'q'"),
        ({"draws": "many"}, "draws must be a whole number"),
        ({"interval": 95}, "between 0 and 1"),
        ({"k_above": "high"}, "takes numbers"),
        ({"k_above": 0.3, "k-above": 0.4}, "given twice"),
        ({"seed": range(400), "draws": range(100, 500)}, "limit of 100,000 jobs"),
    ],
)
def test_a_bad_run_is_refused_by_its_number(run, message):
    with pytest.raises(pb.InputError, match=rf"\[\[run\]\] 2: .*{message}"):
        jobs({}, run)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\nformat = 2\nnew = 1", "Upgrade it"),
        ("[[run]]\nseed = 1", "no seed"),
        ("seed = 1\n[run]\nmodel = 'truncated'", "no [[run]] table"),
        ("seed = 1\nmodel = 'truncated'", "under a [[run]]"),
        ("seed = -1\n[[run]]", "seed must be a whole number"),
        ("seed = 1\n[[run]]\ndata = 'tahiti'", "no model"),
        ("seed = 1\n[[run]]\ndata = tahiti", "line 3"),
    ],
)
def test_a_bad_plan_gets_one_message(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    outcome = cli("batch", tmp_path / "plan.toml", "--dry-run")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_saved_by_windows_is_read(plan, encoding):
    path = plan('data = "vairao"')
    expected = pb.batch(path, dry_run=True)
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert pb.batch(path, dry_run=True).equals(expected)


def test_every_fault_is_reported_before_anything_is_sampled(plan, tmp_path):
    path = plan('data = "data/a.csv"', 'data = "lost.csv"', 'data = "vairao"\nfamily = "gauss"')
    outcome = cli("batch", path, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert "lost.csv" in outcome.err
    assert "gauss" in outcome.err
    assert not (tmp_path / "out").exists()


def test_the_options_of_reading_are_keys_and_a_list_of_conditions_is_one_job():
    frame = pd.DataFrame({"year": [1, 2, 2, 2, 3], "a": [2, None, 4, 19, 8], "b": [2, 2, 4, 0, 6]})
    reading = {"zero": ["blank", "."], "where": ["year>1", "year<3"], "strays": "round"}
    [seed] = jobs({"data": frame, "column": "count=a+b", "per-count": 2, **reading})["seed"]
    assert seed == jobs({"data": pd.DataFrame({"year": 2, "count": [1, 4, 10]})})["seed"].item()
    grid = jobs({"data": frame, "column": "count=b", "where": [["year>1"], ["year<3"]]})
    assert list(grid["where"]) == ["year>1", "year<3"]
    for bands in ([5, 15], "5,15"):
        assert len(jobs({"model": "prevalence", "data": BANDS, "age-bands": bands})) == 1


def test_a_unit_in_a_header_leaves_a_job_its_name_and_seed_but_not_its_old_run():
    def fit(header):
        frame = pd.DataFrame({header: [0, 6, 12], "examined": 100, "positive": [40, 30, 20]})
        [job] = jobs_of(Plan.read({"seed": 1, "run": [{"model": "eradication", "data": frame}]}))
        return job.fit

    plain, months = fit("time"), fit("time (months)")
    assert (plain.name, plain.settings.seed) == (months.name, months.settings.seed)
    assert plain.digest != months.digest
