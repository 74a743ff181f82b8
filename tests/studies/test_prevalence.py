import pytest

from parabayes.report.document import Picture, Verdict
from parabayes.studies import prevalence
from parabayes.studies.workbench import Workbench


def test_the_papers_biases_follow_from_its_table_2():
    found = prevalence.biases()
    assert found["recomputed"].tolist() == pytest.approx([32, 18, 20, 27, -0.3, 19, -14], abs=1)
    assert found["level"].tolist()[-2:] == ["country", "region"]


def test_table_1_is_table_2_over_the_population():
    both = prevalence.prevalences().dropna()
    assert len(both) == 10
    assert both["from Table 2"].round(1).tolist() == both["published"].tolist()


def test_a_bias_that_the_table_does_not_bear_out_changes_the_verdict():
    wrong = prevalence.biases().assign(published=5.0)
    assert {it.verdict for it in prevalence._arithmetic(wrong)} == {Verdict.DISAGREES}


def test_the_section_says_what_is_simulated():
    section = prevalence.study(Workbench(seed=1))
    assert "left no data" in section.notice
    assert [it.verdict for it in section.findings] == [
        Verdict.AGREES, Verdict.AGREES, Verdict.PARTLY, Verdict.DISAGREES,
    ]  # fmt: skip
    titles = [it.figure.get_suptitle() for it in section.blocks if isinstance(it, Picture)]
    assert all("simulated" in title for title in titles[:3])
