from parabayes.report.document import Bullets, Verdict
from parabayes.studies.eradication import study, worked_examples
from parabayes.studies.workbench import Workbench


def test_one_figure_in_the_papers_text_is_wrong():
    examples = worked_examples()
    assert examples.loc[~examples["agrees"], "figure"].tolist() == ["v at 99%, over v at 95%"]


def test_the_section_finds_both_errata_and_says_what_is_simulated():
    section = study(Workbench(seed=1))
    assert "no data" in section.notice
    table, examples, extinction, reintroduction = section.findings
    assert "25 of the table's 26" in table.found
    assert "belongs to 99.99%" in table.found
    assert [table.verdict, extinction.verdict] == [Verdict.AGREES] * 2
    # At the threshold an outbreak outlives t durations with probability 1/(1 + t).
    assert [examples.verdict, reintroduction.verdict] == [Verdict.PARTLY] * 2
    assert isinstance(section.blocks[-1], Bullets)
    assert len(section.blocks[-1].items) == 2
