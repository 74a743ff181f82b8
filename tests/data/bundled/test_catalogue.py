"""Expected numbers are those printed by Pichon et al. 1975 and 1980."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from parabayes._errors import InputError
from parabayes.data.bundled.catalogue import DATASETS, PUBLISHED, is_simulated, load, published
from parabayes.data.counts.grouped import trait
from parabayes.data.counts.read import read_counts, read_survey
from parabayes.data.counts.table import group_totals
from parabayes.data.table import digest
from tests.data.support import stream

SURVEYS = [name for name, entry in DATASETS.items() if entry.kind in ("counts", "summaries")]


@pytest.mark.parametrize("name", DATASETS)
def test_an_entry_describes_its_table(name):
    table, entry = load(name), DATASETS[name]
    assert (table.kind, table.source) == (entry.kind, name)
    assert is_simulated(name) == ("simulated" in entry.description.lower())


@pytest.mark.parametrize("name", SURVEYS)
def test_the_text_and_the_frame_read_back(name):
    table = load(name)
    for copy in (stream(DATASETS[name].text()), table.to_frame()):
        pd.testing.assert_frame_equal(read_survey(copy).to_frame(), table.to_frame())


def test_tahiti():
    table = load("tahiti")
    assert (len(table.groups), table.hosts, load("tahiti-all").hosts) == (11, 2169, 2278)
    assert trait(table, "period").count("before") == 3
    assert digest(table.summaries) == digest(load("tahiti-summaries"))
    np.testing.assert_array_equal(group_totals(table), table.summaries.positive)


def test_the_known_erratum_is_kept_on_the_table_and_not_issued():
    (warning,) = read_counts("tahiti").warnings
    assert warning.startswith("Vairao 1950: the printed sd is 132.58")
    assert "at least 151.8" in warning


def test_vairao_has_its_zeros():
    table = load("vairao")
    assert list(group_totals(table)) == [825, 605]
    assert list(group_totals(table, table.low > 0)) == [255, 77]


def test_blood_volumes():
    table = load("blood-volumes")
    assert sorted(set(table.volume)) == [20, 40, 60]
    assert list(table.summaries.positive[:2]) == [86, 91]


def test_ingestion():
    table = load("ingestion")
    assert trait(table, "density")[:2] == ("", "321.0")
    assert len(set(trait(table, "species"))) == 3


@pytest.mark.parametrize(("name", "rows"), [("tahiti-estimates", 29), ("efficiencies", 120)])
def test_published_figures(name, rows):
    assert len(published(name)) == rows
    assert PUBLISHED[name].errata


def test_the_expected_frequencies_add_up_to_the_printed_totals():
    totals = published("tahiti-frequencies").groupby(["group", "family"], sort=False)["expected"]
    assert totals.sum().tolist() == pytest.approx([255, 255, 77, 77, 86, 93, 185], abs=0.02)


def test_a_figure_of_the_text_has_one_key_and_is_a_multiple_of_its_step():
    figures = published("figures-in-text")
    assert not figures.duplicated(["study", "key"]).any()
    steps = figures["value"] / figures["step"]
    np.testing.assert_allclose(steps, steps.round())


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="Known: tahiti, "):
        load("moorea")


def test_listing_and_printing_need_no_numerical_library():
    code = (
        "import sys; from parabayes.data.bundled.catalogue import DATASETS;"
        "DATASETS['vairao'].text();"
        "print({'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
