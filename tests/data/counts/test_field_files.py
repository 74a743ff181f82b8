"""Made-up files with the faults of real ones. Each k is SciPy's, with a mean for each group."""

import pandas as pd
import pytest

import parabayes as pb
from tests.data.support import FILES, classes, counts, hosts, quietly, said
from tests.support import classical, cli, estimate


@pytest.mark.parametrize(
    ("name", "options", "k"),
    [
        ("blank_is_zero.csv", {"zero": "blank"}, 0.2572),
        ("two_slides.csv", {"columns": {"count": "slide_a+slide_b"}}, 0.3156),
        ("thousands.csv", {"per_count": 50}, 1.3243),
        ("one_typo_silent.csv", {"per_count": 50, "strays": "round"}, 0.8095),
        ("code999.csv", {"missing": 999}, 0.4735),
        ("serial_number.csv", {"columns": {"frequency": ""}}, 1.2220),
        ("presence.csv", {"columns": {"count": "mfload"}}, 0.4665),
        ("survey.dta", {}, 0.3210),
        ("survey.csv.gz", {}, 0.3210),
    ],
)
def test_a_file_read_as_it_was_meant_gives_the_right_k(name, options, k):
    results = classical(pb.Complete(), FILES / name, **options)
    assert estimate(results, "k", "ml") == pytest.approx(k, abs=1e-4)


def test_the_flags_reach_the_reader_and_the_notes(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "year,a,b\n2015,50,50\n2016,,100\n2016,<50,\n2016,451,50\n2016,ND,0\n2016,1500,900\n"
    )
    flags = "--column count=a+b --zero blank --zero <50 --where year>=2016 --per-count 50 "
    flags += "--strays round --missing ND --delimiter comma"
    outcome = cli("classical", "complete", path, *flags.split(), "--format", "json")
    assert estimate(outcome.results, "mean", "ml", "all") == pytest.approx((2 + 0 + 10 + 48) / 4)
    for words in ("year>=2016' removed 1 of 6", "'<50' (1)", "--strays round --missing ND --deli"):
        assert words in outcome.out


class TestZero:
    def test_each_spelling_is_counted(self):
        table = counts(
            "id,count\n1,\n2,.\n3,< 50\n4,Neg\n5,NA\n6,7\n", zero=["", ".", "<50", "neg"]
        )
        assert hosts(table) == [0, 0, 0, 0, 7]
        assert said(table.notes, r"blank \(1\), '\.' \(1\), '< 50' \(1\), 'Neg' \(1\)")

    def test_a_frame_s_empty_cells_are_blanks(self):
        assert hosts(counts(pd.DataFrame({"count": [4, None, None]}), zero="blank")) == [0, 0, 4]

    def test_a_spacer_a_total_and_a_footnote_are_no_hosts(self):
        text = "site,count\nA,\nA,3\n,\nB,\nB,1\nTotal,4\n\nCounted twice by the same reader,\n"
        table = counts(text, zero="blank")
        assert (classes(table), table.warnings) == ({"A": {0: 1, 3: 1}, "B": {0: 1, 1: 1}}, ())

    def test_a_row_of_blank_slides_is_a_host(self):
        assert hosts(counts("a,b\n1,\n,\n2,3\n", zero="blank", columns={"count": "a+b"})) == [
            0,
            1,
            5,
        ]

    @pytest.mark.parametrize("text", ["count\n3\n\n5\n\n\n", "id,count\n1,3\n2,\n3,5\n\n4,\n"])
    def test_blanks_at_the_very_end_are_not_lost_in_silence(self, text):
        table = counts(text, zero="blank")
        assert hosts(table) == [0, 3, 5]
        assert said(table.warnings, "at the end, was not read as data")

    def test_in_frequencies_and_in_a_printed_table(self):
        assert hosts(counts("count,frequency\n0,2\n1,\n2,1\n", zero="blank")) == [0, 0, 2]
        table = counts("mf,A,B\n0,2,.\n1-5,.,1\n6+,1,.\n", zero=".")
        assert classes(table)["B"] == {0: 0, "1-5": 1, "6+": 0}

    def test_in_the_positives_of_other_shapes_but_not_in_the_examined(self):
        table = quietly(pb.read_series, "time,n,pos\n1,9,4\n2,9,\n3,,\n", zero="blank")
        assert table.positive.tolist() == [4, 0]

    def test_a_spelling_cannot_mean_two_things(self):
        with pytest.raises(pb.InputError, match="both --zero and --missing"):
            counts("count\n1\n", zero="ND", missing="nd")


class TestSums:
    def read(self, rows, **options):
        return counts("a,b\n" + rows, columns={"count": "a + b"}, **options)

    def test_a_missing_part_makes_the_count_missing(self):
        table = self.read("1,2\n3,NA\n999,0\n900,99\n", missing=999)
        assert hosts(table) == [3, 999]
        assert said(table.warnings, r"Left out 2 of 4 hosts.*row 3, 4")

    @pytest.mark.parametrize(
        ("rows", "message"),
        [
            ("1,2\n-1,5\n", "row 3: '-1' in column 'a' is negative"),
            ("1,2\n1.5,2.5\n", "row 3: '1.5' in column 'a' is not a whole"),
            ("1,2\n1,>100\n", "row 3: '>100' in column 'b' is not a number"),
            ("1 egg,24 epg\n", "row 2: .* is in epg, and cannot be added to egg"),
        ],
    )
    def test_a_bad_part_is_named(self, rows, message):
        with pytest.raises(pb.InputError, match=message):
            self.read(rows)

    def test_a_column_is_not_added_to_itself(self):
        with pytest.raises(pb.InputError, match="adds 'a' to itself"):
            counts("a,b\n1,2\n", columns={"count": "a+a"})

    def test_a_header_with_a_plus_is_one_column(self):
        assert hosts(counts("a,b,a+b\n1,2,7\n", columns={"count": "a+b"})) == [7]

    def test_a_code_in_one_part_is_seen(self):
        assert said(self.read("1,2\n4,999\n0,3\n").warnings, "'b' holds 999")

    def test_rounded_multiples_and_totals(self):
        assert hosts(self.read("24,48\n2398,2398\n", per_count=1000 / 41.7)) == [3, 200]
        table = counts("id,a,b\n1,1,2\n2,3,5\nTotal,4,7\n", columns={"count": "a+b"})
        assert (hosts(table), table.warnings, table.varying) == ([3, 8], (), ("id",))

    def test_in_other_shapes(self):
        text = "year,boys,girls,ill_boys,ill_girls\n2010,10,20,4,5\n2011,11,21,1,2\n"
        columns = {"examined": "boys+girls", "positive": "ill_boys+ill_girls"}
        table = quietly(pb.read_series, text, columns=columns)
        assert (table.examined.tolist(), table.positive.tolist()) == ([30, 32], [9, 3])


class TestStrays:
    TEXT = "site,epg\nA,0\nA,50\nA,130\nA,100\nA,400\nB,10\n"

    def test_they_are_refused_unless_the_user_says_what_to_do(self):
        with pytest.raises(pb.InputError, match=r"row 4: 130 is not a multiple.*--strays drop"):
            counts(self.TEXT, per_count=50)
        with pytest.raises(pb.InputError, match="--strays needs --per-count"):
            counts(self.TEXT, strays="drop")

    def test_round(self):
        table = counts(self.TEXT, per_count=50, strays="round")
        assert hosts(table) == [0, 1, 2, 3, 8, 0]
        assert said(table.warnings, r"Rounded 2 of 5 .*row 4, 7\): 130 to 150, 10 to 0")

    def test_drop(self):
        table = counts(self.TEXT, per_count=50, strays="drop")
        assert classes(table) == {"A": {0: 1, 1: 1, 2: 1, 8: 1}}
        assert said(table.warnings, "Left out 2 of 5")
        assert said(table.warnings, "no host with a count: 'B'")

    def test_in_a_frequency_table(self):
        table = counts("epg,freq\n50,4\n51,2\n", per_count=50, strays="round")
        assert classes(table) == {"all": {1: 6}}

    def test_most_figures_cannot_be_dropped(self):
        with pytest.raises(pb.InputError, match="too many to drop"):
            counts(self.TEXT, per_count=100, strays="drop")


class TestUntidiness:
    def test_a_row_of_units(self):
        table = counts(FILES / "units_row.csv")
        assert (table.hosts, table.warnings) == (12, ())
        assert said(table.notes, "Row 2 holds units: 'mf', 'mm3'")

    @pytest.mark.parametrize(
        "text",
        [
            "year,count\n,(eggs)\n1,3\n1,0\n",
            "year,count,length\n-,-,cm\n1,3,20\n1,0,20\n",
            "year,count,team\n,mf,A\n1,3,A\n1,0,A\n",
            "year,count,length\n,,cm\n1,3,20\n1,0,20\n",
            "year,sex,count\nyyyy,M/F,mf/20 µl\n1,M,3\n1,M,0\n",
        ],
    )
    def test_other_rows_of_units(self, text):
        assert hosts(counts(text, where="year=1", zero="blank")) == [0, 3]

    def test_units_in_a_printed_table(self):
        assert classes(counts("class,A,B\nmf,n,n\n0,2,3\n1-5,4,1\n"))["B"] == {0: 3, "1-5": 1}

    @pytest.mark.parametrize("first", ["A,TNTC", "A,n", "B,%"])
    def test_a_first_row_of_data_is_not_taken_for_units(self, first):
        with pytest.raises(pb.InputError, match="row 2: "):
            counts(f"site,count\n{first}\nA,3\n")

    def test_units_in_cells(self):
        table = counts(FILES / "units_in_cells.csv", per_count=50, zero="<50 epg")
        assert hosts(table) == sorted([6, 0, 23, 1, 9])
        assert hosts(counts("count\n0\n1 egg\n2 Eggs\n")) == [0, 1, 2]
        assert counts("count,volume\n1,20 µl\n1,40µL\n").volume.tolist() == [20, 40]

    @pytest.mark.parametrize(
        "text", ["count\n47 eggs per gram\n24 eggs per gram\n", "id,count\n,epg\n1,47\n"]
    )
    def test_a_unit_of_eggs_per_gram_is_doubted_as_a_header_is(self, text):
        table = counts(text)
        assert 47 in hosts(table)
        assert said(table.warnings, "suggests eggs per gram")

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ("count\n3 eggs\n72 epg\n", "row 3: '72 epg' .* is not in eggs"),
            ("count,volume\n1,20 µl\n1,1 ml\n", "row 3: '1 ml' .* is not in"),
            ("count,volume\n1,20 µl\n1,1\n", "row 3: '1' .* has no unit"),
            ("count\n3\n4 days\n", "row 3: '4 days' .* is not a count"),
            ("count\n3\n28.001\n4.5\n", "row 3: '28.001' .* not a whole"),
            ("id,epg\n1,2.300\n", "row 2: '2.300' .*--decimal"),
        ],
    )
    def test_what_could_be_read_in_two_ways_is_refused(self, text, message):
        options = {"per_count": 50, "strays": "round"} if "id," in text else {}
        with pytest.raises(pb.InputError, match=message):
            counts(text, **options)

    def test_thousands_with_a_factor(self):
        assert hosts(counts('id,epg\n1,"2,400"\n2,24.000\n', per_count=24)) == [1, 100]
        assert hosts(counts('id,epg\n1,"2,398"\n', per_count=1000 / 41.7)) == [100]

    def test_decimal_commas_are_not_taken_for_delimiters(self):
        table = counts("mf;A\n0,00;1,00\n1,00;2,00\n2-4;3,00\n>4;4,00\n\nSource: Pichon, 1980\n")
        assert classes(table) == {"A": {0: 1, 1: 2, "2-4": 3, "5+": 4}}

    def test_full_width_digits(self):
        table = counts("site,count,frequency\n１,０,１２\n１,１－５,３\n")
        assert classes(table) == {"１": {0: 12, "1-5": 3}}
        assert classes(counts("mf,A,B\n０,１２,１\n１－５,３,２\n"))["A"] == {0: 12, "1-5": 3}

    def test_the_noise_of_arithmetic(self):
        table = counts("count\n28.000000002\n2.9999999\n-1.1e-15\n28.000002\n")
        assert hosts(table) == [0, 3, 28, 28]
        assert said(table.notes, "28.000000002.* whole")

    def test_an_empty_cell_in_one_of_the_joined_columns(self):
        table = counts(FILES / "empty_join.csv", columns={"group": "arm+dose"})
        assert (table.groups, table.warnings) == (("control", "drug low", "drug high"), ())

    def test_is_doubted_where_other_rows_have_it(self):
        columns = {"group": "site+year"}
        table = counts("site,year,count\nA,2010,1\nA,,2\n", columns=columns)
        assert said(table.warnings, "'year' is empty in row 3.*--where 'year!='")
        with pytest.raises(pb.InputError, match="row 3: column 'site' is empty"):
            counts("site,year,count\nA,2010,1\n,,2\n", columns=columns)
