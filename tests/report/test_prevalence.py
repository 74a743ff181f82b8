import io

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.inference.results import pick
from parabayes.report.figures.burden import burden_bars, district_bars
from parabayes.report.figures.maps import burden_maps
from parabayes.report.models.prevalence import pictures
from tests.support import fit

NAMES = [r"$\oops$", *(f"d{at}" for at in range(199))]


@pytest.fixture(scope="module")
def results():
    slopes = pd.DataFrame({"age_group": ["preschool", "adult"], "slope": 0.5, "slope_se": 0.1})
    districts = pd.DataFrame({"district": NAMES, "examined": 300, "positive": range(250, 50, -1)})
    shares = (0.2, 0.3, 0.5)
    return pb.burden(
        slopes, districts.assign(population=1e4), form="proportional", age_shares=shares
    )


def drawn(figure):
    figure.savefig(io.BytesIO(), dpi=40)
    return figure.axes


def test_each_panel_shows_the_sites_that_have_its_age_groups():
    frame = pb.load("simulated-by-age").to_frame().query("species == 'simulated A'").drop(index=0)
    [picture] = pictures(fit(pb.Prevalence(), frame, draws=50, tune=50, chains=1))
    points = [axes.collections[-1].get_offsets() for axes in drawn(picture.figure)]
    assert [len(it) for it in points] == [23, 24, 23]
    observed = 100 * frame["positive"] / frame["examined"]
    assert points[1][0].tolist() == pytest.approx(observed[[1, 2]].tolist())


def test_bars_are_as_long_as_the_totals(results):
    [axes] = drawn(burden_bars(results))
    expected = [
        pick(results, "infected", method, level=level).estimate
        for method in ("published", "observed")
        for level in ("district", "country")
    ]
    assert [it.get_width() for it in axes.patches] == expected


def test_of_two_hundred_districts_those_with_the_most_are_shown(results):
    [axes] = drawn(district_bars(results))
    assert [it.get_text() for it in axes.get_yticklabels()][1:] == NAMES[1:30]
    assert "30 with the most" in axes.get_title("left")


def test_each_outline_is_shaded_by_its_own_district(results):
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    features = [
        {"id": name, "geometry": {"type": "Polygon", "coordinates": [(square + at).tolist()]}}
        for at, name in enumerate(["d7", "d2", "elsewhere"])
    ]
    with pytest.warns(pb.ParabayesWarning, match="no outline for|no district elsewhere"):
        axes = drawn(burden_maps(results, {"features": features}))[2]
    expected = [pick(results, "infected", "published", it).estimate for it in ("d7", "d2")]
    assert axes.collections[1].get_array().tolist() == expected


def test_another_table_is_refused():
    with pytest.raises(pb.InputError, match="that burden returns"):
        burden_bars(pb.classical(pb.Prevalence(), "simulated-by-age"))
