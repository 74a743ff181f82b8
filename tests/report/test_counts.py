"""Figures and reports of the count models."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.inference.results import pick
from parabayes.inference.runs.run import draws_of
from tests.support import cli, fit, frequencies, simulated_hosts

NAMES = ["<script>alert(1)</script>", "$x^$ & co", "_村"]


def drawn(figure):
    """Saving lays the figure out, and any warning of a collapsed layout is an error."""
    figure.savefig(io.BytesIO(), format="svg")
    return figure


def test_the_forest_shows_the_summary_s_figures(tahiti):
    axes = drawn(pb.plots.k_forest(tahiti, reference=0.3)).axes[0]
    points = sorted(x for it in axes.lines if it.get_linestyle() == "None" for x in it.get_xdata())
    expected = tahiti.summary().query("quantity == 'k'")["estimate"]
    assert points == pytest.approx(sorted(expected))
    assert [it.get_text() for it in axes.get_yticklabels()] == [*tahiti.table.groups, "Pooled"]


def test_the_profile_likelihood_crosses_at_the_profile_interval(tahiti):
    x, y = drawn(pb.plots.k_density(tahiti)).axes[0].lines[1].get_data()
    ends = pick(tahiti.summary(), "k", "marginal-ml")[["lower", "upper"]].astype(float)
    assert np.interp(ends, x, y) == pytest.approx(np.exp(-1.92), abs=0.01)


def test_a_rootogram_s_areas_are_the_hosts_whatever_the_classes(tahiti):
    [axes] = drawn(pb.plots.rootogram(tahiti, ["Vairao 1950"])).axes
    heights, edges, _ = axes.patches[1].get_data()
    assert heights @ np.diff(np.log2(edges)) == pytest.approx(255)


def test_h_of_m_has_unit_area(vairao):
    x, y = drawn(pb.plots.concentration(vairao)).axes[0].lines[0].get_data()
    k, mean = np.median(draws_of(vairao)["k"]), np.median(draws_of(vairao)["mean"][:, 0])
    below = (k * x[0] / mean) ** k / 0.9  # Γ(k + 1) is 0.9 near this k
    assert np.trapezoid(y, np.log(x)) + below == pytest.approx(1, abs=0.04)


def test_the_zeros_meet_at_the_volume_that_was_taken(vairao):
    left = drawn(pb.plots.zeros_by_volume(vairao)).axes[0]
    at_one = [np.interp(0, np.log(line.get_xdata()), line.get_ydata()) for line in left.lines[:2]]
    assert at_one == pytest.approx([100 * 570 / 825] * 2, abs=1)


def test_a_forest_of_200_groups_stays_a_page_tall():
    hosts = simulated_hosts(np.random.default_rng(1), np.geomspace(2, 50, 200), 0.5, 30)
    run = fit(pb.Complete(k="hierarchical"), hosts, draws=50, tune=100, chains=2)
    assert drawn(pb.plots.k_forest(run)).get_figheight() < 8
    assert len(drawn(pb.plots.rootogram(run)).axes) == 12


def test_a_figure_that_does_not_apply_says_so(tahiti):
    with pytest.raises(pb.InputError, match="ingestion"):
        pb.plots.uptake(tahiti)
    with pytest.raises(pb.InputError, match="Choose groups"):
        pb.plots.rootogram(tahiti, ["Atlantis"])


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (pb.Truncated(k="by:period"), "tahiti"),
        (pb.Truncated(), "tahiti-summaries"),
        (pb.Truncated(family="log-series"), frequencies({1: 9, 2: 3})),
        (pb.Complete(k="separate"), frequencies({0: 30, 1: 2})),
        (pb.ZeroInflated(family="sichel"), "vairao"),
    ],
)
def test_a_report_can_be_written_on_any_run(model, data, tmp_path):
    run = fit(model, data, draws=50, tune=100)
    with pytest.warns(pb.ParabayesWarning, match="FAILED"):
        pb.write_report(run, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<img") >= 4
    assert "these diagnostics FAIL" in page


def test_a_report_keeps_users_text_as_text_and_compares_its_runs(tmp_path):
    hosts = simulated_hosts(np.random.default_rng(1), [3, 8, 20], 0.5, 150)
    table = pb.read_counts(hosts.assign(group=pd.Series(NAMES).repeat(150).to_numpy()))
    paths = [tmp_path / "free.nc", tmp_path / "fixed.nc"]
    for path, model in zip(paths, [pb.Complete(), pb.Complete(k=2)], strict=True):
        fit(model, replace(table, source="<b>mine</b>.csv")).save(path)
    assert cli("report", *paths, "--out", tmp_path / "report.html").status == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;" in page
    assert "free predicts best" in page
    assert "seed 1" in page
    assert cli("report", *paths, "--out", paths[0]).status == 2
