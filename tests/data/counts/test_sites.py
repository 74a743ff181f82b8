"""Reading summaries of sites."""

import numpy as np
import pandas as pd
import pytest

from parabayes import InputError
from parabayes.data.counts.read import read_counts, read_survey
from tests.data.support import FILES, counts, quietly, read, said
from tests.inference.sites.surveys import hosts, summed


def lines(header, *rows):
    return "\n".join(
        [header, *(f"{name},{row}" for name, row in zip("ABCDEF", rows, strict=False))]
    )


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("site,examined,positive,total", ["80,20,100", "50,0,0", "40,40,1001"], {}),
        ("Village,N,No. infected,Total eggs", ["80,20,100", "50,0,", "40,40,1001"], {}),
        ("site,n,positive,worms", ["80,20,100", "50,0,0", "40,40,1001"], {}),
        ("site,tested,pos,Mean abundance", ["80,20,1.25", "50,0,0", "40,40,25.025"], {}),
        ("site,tested,pos,Mean intensity", ["80,20,5", "50,0,NA", "40,40,25.025"], {}),
        ("site,tested,pos,Mean of positives", ["80,20,5", "50,0,0", "40,40,25.025"], {}),
        ("site,examined,Prevalence (%),total", ["80,25,100", "50,0,0", "40,100,1001"], {}),
        ("site,examined,% positive,total", ["80,25.0%,100", "50,0%,0", "40,100 %,1001"], {}),
        ("site,examined,prevalence,total", ["80,0.25,100", "50,0,0", "40,1,1001"],
         {"columns": {"proportion": "prevalence"}}),
        ("site,examined,positive,prev,GM,total", ["80,20,9,2,100", "50,0,9,0,0", "40,40,9,7,1001"],
         {}),
        ("site,examined,positive,mean epg", ["80,20,30", "50,0,0", "40,40,600.6"],
         {"columns": {"abundance": "mean epg"}, "per_count": 24}),
        ("site,examined,positive,a,b", ["80,20,60,40", "50,0,0,0", "40,40,1000,1"],
         {"columns": {"total": "a+b"}}),
    ],
)  # fmt: skip
def test_each_way_to_print_a_site_gives_the_same_table(header, rows, options):
    table = read(lines(header, *rows), **options)
    assert table.groups == ("A", "B", "C")
    assert np.c_[table.examined, table.positive, table.total, table.rounding].tolist() == [
        [80, 20, 100, 0],
        [50, 0, 0, 0],
        [40, 40, 1001, 0],
    ]
    assert read_survey(table.to_frame()).total.tolist() == [100, 0, 1001]


@pytest.mark.parametrize(
    ("header", "last", "words"),
    [
        ("positive,total", "30,31,99", "row 3: 31 positive of only 30 examined"),
        ("positive,total", "30,9,8", "row 3: a total of 8 .* fewer than the 9 positives"),
        ("positive,total", "30,0,8", "row 3: a total of 8 with no positives"),
        ("positive,total", "30,2,-8", "row 3: '-8' .* is negative"),
        ("positive,total", "30,2.5,8", "row 3: '2.5' .* is not a whole number"),
        ("positive,intensity", "30,9,0.4", "row 3: an intensity of 0.4 .*abundance=intensity"),
        ("percent,total", "30,120,99", "row 3: a percent of 120 is more than all"),
        ("positive,mean", "30,9,4.2", "--column abundance=mean .*--column intensity=mean"),
        ("positive,epg", "30,9,400", "abundance=epg .*intensity=epg .*total=epg"),
        ("positive,Geometric mean", "30,9,4.2", "geometric mean.*only an arithmetic mean"),
        ("positive,GMI", "30,9,4.2", "'GMI' looks like a geometric mean"),
        ("positive,total,sum", "30,9,20,20", "more than one column could give the parasites"),
    ],
)
def test_what_is_impossible_or_open_is_refused(header, last, words):
    with pytest.raises(InputError, match=words):
        counts(lines(f"site,examined,{header}", "80,20,100" + ",100" * ("sum" in header), last))


def test_a_geometric_mean_is_refused_under_any_role():
    with pytest.raises(InputError, match="geometric"):
        read(lines("site,examined,positive,geomean", "80,20,3"), columns={"intensity": "geomean"})


def test_a_mean_below_one_is_of_all_hosts():
    table = read(lines("site,examined,positive,mean", "80,20,1.25", "50,3,0.14"))
    assert table.total.tolist() == [100, 7]
    assert said(table.notes, "read as the mean of all hosts: it is below 1 in row 3")


def test_a_rounded_mean_stands_for_the_middle_of_its_range():
    table = read(lines("site,examined,positive,abundance", "200,20,1.3", "200,4,0.0"))
    assert table.total == pytest.approx([260, 7])
    assert table.rounding == pytest.approx([10, 3])
    three_digits = read(lines("site,examined,positive,abundance", "20,9,123", "200,4,0.0350"))
    assert three_digits.rounding == pytest.approx([10, 0])


def test_a_prevalence_up_to_one_is_settled_by_the_figures_or_asked():
    header = "site,examined,prevalence,total"
    assert read(lines(header, "80,0.25,99", "30,0.1,7")).positive.tolist() == [20, 3]
    with pytest.raises(InputError, match="proportion=prevalence or --column percent=prevalence"):
        read(lines(header, "1000,0.5,999", "2000,0.1,997"))
    assert said(counts(lines(header, "10,25.0,99", "30,12.5,7")).warnings, "No whole .* row 2, 3")


def test_rows_without_figures_are_left_out_and_repeats_are_refused():
    table = counts(lines("site,examined,positive,total", "80,20,99", "30,2,", "0,0,0", "9,,"))
    assert table.groups == ("A",)
    assert len(table.warnings) == 3
    with pytest.raises(InputError, match=r"row 3: a second row for 'A'.*group=village\+year"):
        read("site,examined,positive,eggs\nA,80,20,99\nA,70,9,31")


def test_a_row_of_totals_is_no_site():
    table = counts("site,examined,positive,total\nA,80,20,99\nB,70,9,31\nTotal,150,29,130")
    assert table.groups == ("A", "B")


@pytest.mark.parametrize(
    ("column", "digits", "words"),
    [
        ("total", 0, "multiple of 24.*--per-count 24"),
        ("intensity", 1, "multiple of 24.*--per-count 24"),
        ("abundance", 0, "never below .* few hosts are positive.*--per-count"),
    ],
)
def test_eggs_per_gram_are_doubted_from_the_figures(column, digits, words):
    sites = summed(hosts(1, k=0.1, median=1))
    size = {"total": 1, "abundance": sites["examined"], "intensity": sites["positive"]}[column]
    printed = sites.assign(**{column: (24 * sites.pop("total") / size).round(digits)})
    assert said(counts(printed).warnings, words)
    assert not counts(printed, per_count=24).warnings


def test_eggs_per_gram_are_doubted_from_the_header():
    table = counts(lines("site,examined,positive,Mean abundance (epg)", "80,20,31", "70,40,55"))
    assert said(table.warnings, "suggests eggs per gram.*--per-count")


def test_plain_counts_are_seldom_doubted():
    rng, doubted = np.random.default_rng(1), 0
    for seed in range(100):
        k, median = rng.lognormal([-1.2, 1], [0.8, 1.5])
        sites = summed(hosts(seed, rng.integers(2, 30), rng.integers(20, 150), k, median))
        mean = (sites.pop("total") / sites["examined"]).round(rng.integers(1, 4))
        doubted += bool(counts(sites.assign(abundance=mean)).warnings)
    assert doubted <= 1


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("count,n,percent\n0,50,50\n1,30,30\n2,20,20", "counts"),
        ("count,n,prevalence\n0,50,50\n1,30,30\n2,20,20", "counts"),
        ("low,high,carriers,total\n0,0,5,0\n1,4,3,7\n5,9,2,12", "counts"),
        ("site,examined,positive,eggs\n" + "A,4,2,0\nA,4,2,7\nA,4,2,0\nA,4,2,3\n", "counts"),
        ("host,tested,positive,eggs\na,1,0,0\nb,1,1,7\nc,2,1,3", "counts"),
        ("site,examined,positive,ones,mean\nA,80,20,5,7.5", "summaries"),
    ],
)
def test_other_shapes_with_such_headers_stay_what_they_are(text, kind):
    assert counts(text).kind == kind


def test_totals_read_as_hosts_point_to_this_route():
    path = FILES / "site_totals.csv"
    for table in (quietly(read_counts, path), counts(path, columns={"count": "eggs"})):
        assert said(table.warnings, "'eggs' looks like a total .*'examined'.*--column total=eggs")
    assert counts(path).total.tolist() == pd.read_csv(path)["eggs"].tolist()
