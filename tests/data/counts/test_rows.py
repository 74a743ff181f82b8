import numpy as np
import pytest

from parabayes._errors import InputError, ParabayesWarning
from parabayes.data.bundled.catalogue import load
from parabayes.data.counts.read import read_counts
from parabayes.data.counts.table import Counts, select_groups, tally
from parabayes.data.table import digest, from_parts, parts_of
from tests.data.support import classes, read
from tests.support import field


def frequencies(*labels):
    return "count;frequency\n" + "".join(f"{label};1\n" for label in labels)


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        *[(label, "11-20") for label in ("11-20", "11–20", "11—20", "11 - 20", "11 to 20")],
        *[(label, "11-20") for label in ("11 à 20", "(10,20]", "[11,21)")],
        *[(label, "1001+") for label in ("1001+", "1001 +", ">1000", "> 1 000", "≥1001", ">=1001")],
        *[(label, "1001+") for label in ("1001 or more", "plus de 1000", "(1000,Inf]")],
        ("1,001–2,000", "1001-2000"),
        ("<5", "0-4"),
        ("≤5", "0-5"),
    ],
)  # fmt: skip
def test_classes_as_printed(label, expected):
    assert classes(read(frequencies(label))) == {"all": {expected: 1}}


def test_a_plus_starts_after_the_class_before_it_in_its_own_group():
    table = read("group,count,frequency\nA,1000+,2\nA,901-1000,1\nB,1000+,3\n")
    assert classes(table) == {"A": {"901-1000": 1, "1001+": 2}, "B": {"1000+": 3}}


def test_low_and_high():
    table = read("low,high,n\n0,0,9\n1,10,4\n11,20,0\n21,,1\n")
    assert classes(table) == {"all": {0: 9, "1-10": 4, "11-20": 0, "21+": 1}}


@pytest.mark.parametrize("date", ["20-Nov", "Nov-20", "nov.-20", "20/11/2026", "1-août", "11/20"])
def test_a_class_that_excel_turned_into_a_date(date):
    with pytest.raises(InputError, match=r"row 3: .* is a date\. Excel turns a class"):
        read(frequencies("1-10", date))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (frequencies("1-10", "46346", "21-30"), "row 3: .*number of a date"),
        (frequencies("1-10", "10-20"), "row 3: the class 10-20 of 'all' overlaps 1-10, in row 2"),
        (frequencies("901-1000", "≥1000"), "overlaps"),
        (frequencies("1-10", "5"), "overlaps"),
        (frequencies("20-11"), "row 2: .*ends before it starts"),
        ("low,high,n\n5,1,3\n", "row 2: .*ends before it starts"),
        ("count\n1\n-3\n", "row 3: '-3' .* negative"),
        ("count\n1\n2.5\n", "row 3: '2.5' .* not a whole number.*--per-count"),
        ("count\n1\nTNTC\nTNTC\n", "row 3: 'TNTC' .*--missing.* 1 more"),
        ("count\n1\n1e12\n", "row 3: .*limit of 1,000,000,000"),
        ("count\nNA\n", "every count .* is missing"),
        ("count,frequency\n1,-2\n", "row 2: '-2' .* negative"),
        ("count,frequency\n1,2.5\n", "row 2: '2.5' .* not a whole number"),
        ("count,frequency\n1,4\n2,\n", "row 3: the empty cell"),
        ("count,frequency\n1,0\n", "no hosts"),
        ("count,volume\n1,20\n1,0\n", "row 3: '0' .* above 0"),
        ("count,volume\n1,20\n1,NA\n", "row 3: 'NA' .* missing"),
        ("group,count\nA,1\n,2\n", "row 3: column 'group' is empty"),
        ("low,high,count\n1,5,3\n", "--column frequency=count"),
        ("n,eggs\n1,0\n2,0\n3,7\n4,1\n5,0\n", "may number the hosts"),
    ],
)
def test_bad_input_names_the_row_and_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_missing_counts_are_left_out_and_counted():
    with pytest.warns(ParabayesWarning, match=r"Left out 5 of 7 hosts.*row 3, 4, 5, 6, 7\)"):
        table = read("g,count\nA,0\nA,NA\nA,\nA,.\nA,ND\nA,999.0\nA,4\n", missing=["nd", 999])
    assert classes(table) == {"all": {0: 1, 4: 1}}
    assert len(table.warnings) == 1


def test_a_group_with_no_hosts_left_is_named():
    with pytest.warns(ParabayesWarning) as caught:
        table = read("group,count,frequency\nA,NA,5\nB,0,3\nC,1,0\n")
    assert classes(table) == {"B": {0: 3}}
    assert "Left out 5 of 8 hosts" in str(caught[0].message)
    assert "no host with a count: 'A', 'C'" in str(caught[1].message)


def test_classes_are_sorted_by_group_volume_and_count():
    table = read("group,volume,count\nB,40,2\nA,20,1\nB,20,10\nB,20,9\nB,20.0,9.0\n")
    assert table.groups == ("B", "A")
    assert np.c_[table.group, table.volume, table.low, table.frequency].tolist() == [
        [0, 20, 9, 2],
        [0, 20, 10, 1],
        [0, 40, 2, 1],
        [1, 20, 1, 1],
    ]


def test_other_columns_are_traits_if_they_are_constant_in_each_group():
    rows = "A,before,NA,1,0\n" * 3000 + "B,after,x,1,1\nB,after,x,2,1\n"
    table = read("group,period,team,slide,count\n" + rows)
    assert table.traits == {"period": ("before", "after"), "team": ("", "x")}
    assert table.varying == ("slide",)


def test_density_and_species_are_traits_under_those_names():
    header = "Expérience;Espèce;Densité (mf/20 mm3);mf\n"
    table = read(header + "A;Aedes;2,50;1\nA;Aedes;2,5;2\nB;Culex;;3\n")
    assert table.traits == {"species": ("Aedes", "Culex"), "density": ("2.5", "")}
    assert read(header + "A;Aedes;2;1\nA;Aedes;3;2\n").varying == ("density",)
    by_species = read("species,mf\nAedes,1\n", columns={"group": "species"})
    assert by_species.traits == {"species": ("Aedes",)}


class TestEggsPerGram:
    def test_a_common_factor_is_pointed_out(self):
        with pytest.warns(ParabayesWarning, match="multiple of 24.*--per-count 24:"):
            read("count\n0\n24\n48\n240\n")

    def test_a_few_even_counts_are_no_evidence(self):
        assert read("count\n2\n4\n8\n").warnings == ()

    def test_a_header_is(self):
        with pytest.warns(ParabayesWarning, match="suggests eggs per gram"):
            read("EPG\n0\n24\n47\n")

    @pytest.mark.parametrize(
        ("cells", "factor"), [("24 48 2400", 24), ("24 48 2398", 1000 / 41.7), ("2.5 5 250", 2.5)]
    )
    def test_the_factor_gives_counts(self, cells, factor):
        table = read("\n".join(["epg", *cells.split()]), per_count=factor)
        assert classes(table) == {"all": {1: 1, 2: 1, 100: 1}}

    def test_a_class_keeps_the_counts_whose_multiples_it_holds(self):
        table = read(frequencies("0", "1-99", "100-399", "400+"), per_count=24)
        assert list(classes(table)["all"]) == [0, "1-4", "5-16", "17+"]

    def test_a_wrong_factor_is_refused(self):
        with pytest.raises(InputError, match="row 3: 36 is not a multiple of --per-count 24"):
            read("count\n24\n36\n", per_count=24)

    def test_mbita(self):
        path = field("mbita_eggs_per_gram.csv")
        columns = {"count": "sm_epg", "group": "vid"}
        with pytest.warns(ParabayesWarning) as caught:
            raw = read_counts(path, columns=columns)
        assert ["--per-count 12:" in str(each.message) for each in caught] == [False, True]
        with pytest.warns(ParabayesWarning, match="Left out 237 of 3,663"):
            table = read_counts(path, columns=columns, per_count=12)
        assert (len(table.groups), table.hosts) == (30, 3663 - 237)
        np.testing.assert_array_equal(12 * table.low, raw.low)


@pytest.mark.parametrize(
    "content",
    ["count,cases\n0,50\n1,20\n2,8\n3,3\n5,1\n", "A,B,count\n9,4,0\n5,2,1-10\n1,1,11-20\n"],
)
def test_frequencies_under_an_unknown_header_are_suspected(content):
    with pytest.warns(ParabayesWarning, match="--column frequency=HEADER"):
        read(content)
    assert read(content, columns={"frequency": ""}).warnings == ()


def test_a_class_listed_twice_is_added_up_with_a_warning_unless_a_column_explains_it():
    with pytest.warns(ParabayesWarning, match="more than once"):
        assert classes(read("count,frequency\n1,2\n1,3\n")) == {"all": {1: 5}}
    assert classes(read("sex,count,frequency\nF,1,2\nM,1,3\n")) == {"all": {1: 5}}


@pytest.mark.parametrize(
    ("name", "hosts"), [("head_lice", 1083), ("corn_borers", 480), ("hookworm_eggs", 1925)]
)
def test_real_surveys_read_without_a_warning(name, hosts):
    assert read_counts(field(f"{name}.csv")).hosts == hosts


def test_tally_sorts_and_merges_hosts():
    table = tally(groups=("A", "B"), group=[[1], [0]], low=[[5, 0, 5], [2, 2, 2]], volume=20)
    assert classes(table) == {"A": {2: 3}, "B": {0: 1, 5: 2}}
    assert (list(table.low), set(table.volume)) == ([2, 0, 5], {20})


def test_selected_groups_keep_their_traits_and_summaries():
    whole = load("tahiti-all")
    part = select_groups(whole, ["Arue 1964", "Paea 1954"])
    assert classes(part) == {name: classes(whole)[name] for name in ("Paea 1954", "Arue 1964")}
    assert part.traits == {"period": ("before", "after")}
    assert (part.summaries.groups, list(part.summaries.mean)) == (("Arue 1964",), [12.74])
    assert select_groups(whole, ["Paea 1954"]).summaries is None
    with pytest.raises(InputError, match="no group 'Moorea'"):
        select_groups(whole, ["Moorea"])


def test_a_table_survives_being_taken_apart_for_a_saved_run():
    table = load("tahiti")
    assert digest(from_parts(Counts.kind, parts_of(table))) == digest(table)
