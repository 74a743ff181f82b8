"""The papers' own working, which needs no run. Expected values were computed with SciPy."""

import numpy as np
import pytest
from scipy import stats

from parabayes.data.bundled.catalogue import published
from parabayes.report.document import Verdict
from parabayes.studies import eradication, prevalence
from parabayes.studies.true_negatives import worked as grenfell


def test_grenfells_non_truncated_means_contradict_his_truncated_fits():
    cut = grenfell.printed_fits()
    whole = grenfell.complete_fits(cut)
    implied = whole["mean by the truncated fit"]
    assert implied.tolist() == pytest.approx([0.927, 0.285, 78.76], rel=1e-3)
    assert whole.iloc[2, 3:].tolist() == pytest.approx([0.80, 0.33], abs=0.005)
    assert "not consistent" in grenfell.consistency(cut, whole)
    assert "not consistent" not in grenfell.consistency(
        cut, whole.assign(**{"published mean": implied})
    )


def test_grenfells_figs_4_and_5():
    law, negative = grenfell.example()
    cases = [(1, "shared"), (10, "independent"), (0.1, "shared")]
    found = [grenfell.zeros(law, negative, *it).item() for it in cases]
    assert found == pytest.approx([0.8508, 0.3636, 0.9531], abs=1e-4)
    at = np.array([0.25, 1, 10])
    expected = stats.gamma.cdf(at, 0.34, scale=6.62 / 0.34)
    np.testing.assert_allclose(grenfell.below(grenfell.pondicherry()["truncated"], at)[0], expected)


def test_three_printed_p_values_of_1975_are_not_those_of_their_chi_squares():
    tests = published("ingestion-chi-squares")
    gap = (stats.chi2.sf(tests["chi2"], tests["df"]) - tests["p"]).abs()
    assert tests.loc[gap > 0.05, "group"].tolist() == ["CP/R", "CP/N", "AP/K"]


def test_brookers_biases_follow_from_his_table_2():
    found = prevalence.biases()
    assert found["recomputed"].tolist() == pytest.approx([32, 18, 20, 27, -0.3, 19, -14], abs=1)
    assert found["level"].tolist()[-2:] == ["country", "region"]


def test_brookers_table_1_is_table_2_over_the_population():
    both = prevalence.prevalences().dropna()
    assert len(both) == 10
    assert both["from Table 2"].round(1).tolist() == both["published"].tolist()


def test_a_bias_that_the_table_does_not_bear_out_changes_the_verdict():
    wrong = prevalence.biases().assign(published=5.0)
    assert {it.verdict for it in prevalence._arithmetic(wrong)} == {Verdict.DOES_NOT_FOLLOW}


def test_one_figure_in_moshkovskys_text_is_wrong_and_one_in_his_table():
    examples, table = eradication.worked_examples(), eradication.efforts()
    assert examples.loc[~examples["agrees"], "figure"].tolist() == ["v at 99%, over v at 95%"]
    assert (len(table), table.loc[~table["agrees"], "published"].tolist()) == (26, [10_000])
