import json

import pytest

from tests.support import cli, field

SHARES = ("--age-shares", "0.15,0.29,0.56")


@pytest.fixture
def slopes(tmp_path):
    rows = "".join(
        f"{species},preschool,0.8,0.05\n{species},adult,0.4,0.05\n"
        for species in ("simulated A", "ascaris")
    )
    (path := tmp_path / "slopes.csv").write_text("species,age_group,slope,slope_se\n" + rows)
    return path


def test_a_run_that_failed_its_diagnostics_gives_its_burden_with_status_3(tmp_path):
    run = tmp_path / "run.nc"
    brief = "--draws", 30, "--tune", 30, "--chains", 2, "--seed", 1
    assert cli("fit", "prevalence", "simulated-by-age", *brief, "--out", run).status == 3
    done = cli("burden", run, "simulated-districts", *SHARES, "--format", "json")
    assert done.status == 3
    assert "FAILED" in done.err
    assert done.results["method"][:3].tolist() == ["bayes", "ml", "observed"]


def test_published_coefficients(slopes):
    done = cli("burden", slopes, "simulated-districts", "--form", "proportional", *SHARES)
    assert done.status == 0
    assert "published" in done.out
    assert "district 24" in done.out
    assert "simulated B is not in" in done.err


def test_malawis_maps_name_a_district_that_does_not_match(slopes, tmp_path):
    districts, maps = tmp_path / "districts.csv", tmp_path / "maps.svg"
    rows = field("malawi_districts.csv").read_text().splitlines()[:29]
    districts.write_text("\n".join(rows).replace("Dedza", "Dedsa"))
    drawing = "--geojson", field("malawi_districts.geojson"), "--maps", maps
    done = cli(
        "burden", slopes, districts, "--form", "proportional", *SHARES, *drawing, "--format", "json"
    )
    assert done.status == 0
    absent, spare = json.loads(done.out)["warnings"]
    assert absent.endswith("has no outline for Dedsa.")
    assert spare.endswith("the table has no district Dedza.")
    assert "<svg" in maps.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--age-shares", "0.2,0.3,0.6"), "must add up to 1"),
        (("--age-shares", "a third each"), "takes numbers"),
        ((*SHARES, "--maps", "maps.png"), "--geojson"),
        ((*SHARES, "--geojson", "absent.geojson", "--maps", "maps.doc"), "must end in"),
        ((*SHARES, "--geojson", "absent.geojson"), "absent.geojson: cannot be read"),
    ],
)
def test_bad_usage_gets_one_message(slopes, arguments, message, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    done = cli("burden", slopes, "simulated-districts", "--form", "proportional", *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert done.err.count("\n") == 1
