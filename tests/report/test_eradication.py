import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import parabayes as pb
from parabayes.inference.runs.run import draws_of
from parabayes.report.figures.eradication import (
    eradication_paths,
    fitted_series,
    stochastic_extinction,
)
from parabayes.report.models.eradication import pictures
from tests.support import fit


@pytest.fixture(scope="module")
def run():
    surveys = [
        (f"$site_{site}^$", time, 100, 60 - site * time) for site in range(14) for time in range(4)
    ]
    frame = pd.DataFrame(surveys, columns=["site", "time", "examined", "positive"])
    return fit(pb.Eradication(sensitivity=0.8), frame, chains=1, tune=100, draws=100)


def words(figure):
    figure.savefig(io.BytesIO(), dpi=30)
    return " ".join(it.get_text() for it in figure.findobj(Text))


def test_many_sites_are_thinned_and_their_names_drawn_as_typed(run):
    figure = fitted_series(run)
    assert len(figure.axes) == 12
    assert "12 of 14 sites" in words(figure)
    assert "imulated" not in words(figure)


def test_the_curve_is_on_the_scale_of_the_test(run):
    curve, seen = fitted_series(run, sites=["$site_5^$"]).axes[0].lines
    assert seen.get_ydata() == pytest.approx([0.6, 0.55, 0.5, 0.45])
    start = np.median(draws_of(run)["site_start_prevalence"][:, 5])
    assert curve.get_ydata()[0] == pytest.approx(0.8 * start)
    with pytest.raises(pb.InputError, match="no site 'elsewhere'"):
        fitted_series(run, sites=["elsewhere"])


def test_simulated_data_are_called_so(run):
    simulated = replace(run, table=replace(run.table, source="simulated-series"))
    assert all("imulated data" in words(it.figure) for it in pictures(simulated))


def test_paths_end_at_the_papers_plateaus():
    figure = eradication_paths(prevalence=0.8, duration="200d", efforts=[2, 3], horizon="30y")
    assert [it.get_ydata()[-1] for it in figure.axes[0].lines[:2]] == pytest.approx([0.6, 0.4])
    assert "Days since control began" in words(figure)


def test_the_share_of_lasting_paths_is_drawn():
    figure = stochastic_extinction(prevalence=0.8, duration=1, effort=3, population=1000)
    onward, brought = (it.get_ydata()[-1] for it in figure.axes[1].lines)
    assert onward == 1
    assert brought == pytest.approx(0.4, abs=2 / np.sqrt(1000))
