import pytest

from parabayes._errors import InputError, ParabayesWarning
from parabayes.data.reading.roles import roles_of
from tests.data.support import classes, read


@pytest.mark.parametrize(
    ("header", "role"),
    [
        (" COUNT ", "count"),
        ("mf/20 mm³", "count"),
        ("Egg count", "count"),
        ("Nombre d'œufs", "count"),
        ("eggs_per_slide", "count"),
        ("Fréquence", "frequency"),
        ("No. of hosts", "frequency"),
        ("Volume (µl)", "volume"),
        ("volume_mm3", "volume"),
        ("Localité", "group"),
        ("AgeGroup", "age_group"),
        ("age.group", "age_group"),
        ("n_positive", "positive"),
        ("Écart-type", "sd"),
    ],
)
def test_usual_headers(header, role):
    assert role in roles_of(header)


@pytest.mark.parametrize(
    "header",
    [
        "positive (%)",
        "positive per 1000",
        "population (thousands)",
        "population ('000)",
        "count (log10)",
        "mean (geometric)",
        "frequency (cumulative)",
        "N°",
        "country",
    ],
)
def test_headers_of_something_else(header):
    assert roles_of(header) == []


@pytest.mark.parametrize(
    ("header", "role"),
    [("mf,eggs", "count"), ("eggs,count", "count"), ("mf,village,site", "group")],
)
def test_two_candidates_are_never_guessed_between(header, role):
    with pytest.raises(InputError, match=f"--column {role}=HEADER"):
        read(f"{header}\n" + ",".join("1" * len(header.split(","))))


def test_a_role_s_own_name_outranks_the_others():
    table = read("group,village,count\nA,x,1\nB,x,1\n")
    assert (table.groups, table.traits) == (("A", "B"), {"village": ("x", "x")})


def test_a_chosen_column_is_found_whatever_its_case_and_unit():
    table = read("vid,Sm_N (slide A),eggs\n1,3,9\n", columns={"count": "sm n", "group": "VID"})
    assert classes(table) == {"1": {3: 1}}
    assert "count = 'Sm_N (slide A)', group = 'vid'. Other columns: 'eggs'" in table.notes[-1]


def test_a_role_can_be_given_no_column():
    assert read("village,count\nA,1\nB,2\n", columns={"group": ""}).groups == ("all",)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"count": "epg"}, "no column 'epg'.*The columns: 'village', 'count'"),
        ({"group": "village+year"}, "no column 'year'"),
        ({"cuont": "count"}, "no role of this table. Its roles: count,"),
        ({"low": "count"}, "no column for the high"),
    ],
)
def test_a_choice_that_cannot_be_met(columns, message):
    with pytest.raises(InputError, match=message):
        read("village,count\nA,1\n", columns=columns)


def test_groups_from_several_columns_keep_each_as_a_trait():
    with pytest.warns(ParabayesWarning, match="'village' is 'NA'"):
        table = read(
            "village,year,mf\nNA,50,1\nNA,64,2\nB,64,3\n", columns={"group": "village+year"}
        )
    assert table.groups == ("NA 50", "NA 64", "B 64")
    assert table.traits == {"village": ("NA", "NA", "B"), "year": ("50", "64", "64")}


def test_joined_names_must_stay_distinct():
    with pytest.raises(InputError, match=r"row 3: .*two groups the name 'a b c'"):
        read("x,y,mf\na b,c,1\na,b c,2\n", columns={"group": "x+y"})


def test_names_stay_as_typed():
    names = ("NA", "001", "1", "1.0", "null", ".", "Taïarapu", "北京", "قرية", "=A1", "All Saints")
    with pytest.warns(ParabayesWarning, match="'group' is 'NA'"):
        assert read("group,count\n" + "".join(f"{name},1\n" for name in names)).groups == names


@pytest.mark.parametrize(
    ("second", "groups"), [("paea est", 2), ("Paea  Est", 2), ("Paéa Est", 2), ("Paea Est ", 1)]
)
def test_names_that_differ_in_case_or_spacing_are_pointed_out(second, groups):
    with pytest.warns(ParabayesWarning, match="differ only in.*'Paea Est'"):
        assert len(read(f"group,count\nPaea Est,1\n{second},2\n").groups) == groups


def test_so_are_the_levels_of_a_trait():
    with pytest.warns(ParabayesWarning, match="'before' and 'Before'"):
        read("group,period,count\nA,before,1\nB,Before,2\n")
    with pytest.warns(ParabayesWarning, match="'before' and 'Before'"):
        assert read("group,period,count\nA,before,1\nA,Before,2\n").varying == ("period",)
