import io
import json

import numpy as np
import pytest

import parabayes as pb
from parabayes.data.prevalence.boundaries import read_boundaries
from parabayes.data.prevalence.coefficients import read_coefficients
from parabayes.data.prevalence.districts import require_shares

HEADER = "district,examined,positive,population"
SHARES = HEADER + ",preschool,school,adult"


def read(*lines):
    return pb.read_districts(io.StringIO("\n".join(lines)))


def test_shares_by_district_are_scaled_to_one_and_may_be_left_blank():
    table = read(SHARES, "A,100,10,5000,0.333,0.333,0.333", "B,100,20,6000,,,")
    assert table.shares[0] == pytest.approx([1 / 3] * 3)
    assert np.isnan(table.shares[1]).all()
    assert pb.read_districts(table.to_frame()).to_frame().equals(table.to_frame())


def test_a_lone_school_column_is_not_a_share():
    assert np.isnan(read(HEADER + ",school", "A,100,10,5000,St Mary").shares).all()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((HEADER, "A,100,101,5000"), "more positive"),
        ((HEADER, "A,100,10,0"), "population must be above 0"),
        ((HEADER, "A,100,10,NA"), "missing value"),
        ((HEADER, "A,100,10,830.512"), "decimal mark or a mark of thousands"),
        ((HEADER, "A,100,10,5000", "A,90,3,5000"), "a second row for 'A'"),
        ((SHARES, "A,100,10,5000,0.2,0.3,0.6"), "row 2: the age shares .* add up to 1.1"),
        ((SHARES, "A,100,10,5000,0.4,,0.6"), "each of the three"),
        ((HEADER + ",preschool,school", "A,100,10,5000,0.2,0.3"), "no column for the adult"),
    ],
)
def test_bad_districts_are_refused(lines, message):
    with pytest.raises(pb.InputError, match=message):
        read(*lines)


def test_a_district_with_no_survey_of_a_species_is_named():
    rows = "A,100,10,5000,x", "B,100,10,5000,x", "A,100,10,5000,y", "B,0,0,5000,y"
    with pytest.warns(pb.ParabayesWarning, match="y: no survey of B, which the totals leave out"):
        read(HEADER + ",species", *rows)


def test_a_population_in_thousands_is_questioned():
    with pytest.warns(pb.ParabayesWarning, match="in thousands"):
        read(HEADER, "A,600,10,83.5")


@pytest.mark.parametrize("shares", [(15, 29, 56), (0.5, 0.5), (-0.1, 0.5, 0.6), "abc", {"a": 1}])
def test_bad_shares_are_refused(shares):
    with pytest.raises(pb.InputError, match="--age-shares"):
        require_shares(shares)


def test_shares_by_name():
    assert require_shares({"adult": 0.5, "school": 0.3, "preschool": 0.2}).tolist() == [
        0.2,
        0.3,
        0.5,
    ]


def test_coefficients_are_put_in_order():
    table = read_coefficients(io.StringIO("age_group,slope,slope_se\nadult,0.3,0.1\nPSAC,0.7,\n"))
    assert table.slope.tolist() == [[0.7, 0.3]]
    assert read_coefficients(table.to_frame()).to_frame().equals(table.to_frame())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("adult,0.3,0", "no row for preschool"),
        ("adult,0.3,0\nschool,1,0", "schoolchildren have no regression"),
        ("adult,0.3,0\nadult,0.4,0", "a second row"),
        ("adult,0.3,0\npreschool,0.4,-2", "between -1 and 1"),
    ],
)
def test_bad_coefficients_are_refused(rows, message):
    with pytest.raises(pb.InputError, match=message):
        read_coefficients(io.StringIO("age_group,slope,correlation\n" + rows))


def outlines(*names):
    ring, hole = [[0, 0], [0, 3], [3, 3], [3, 0], [0, 0]], [[1, 1], [1, 2], [2, 2], [1, 1]]
    geometry = {"type": "MultiPolygon", "coordinates": [[ring, hole]]}
    features = [{"properties": {"ADM1": "Lékié", "ADM2": it}, "geometry": geometry} for it in names]
    return {"type": "FeatureCollection", "features": features}


def test_outlines_are_matched_by_the_property_that_holds_the_names(tmp_path):
    path = tmp_path / "districts.geojson"
    path.write_text(json.dumps(outlines("LEKIE", "Nkhata-Bay", "Lake")), encoding="utf-8-sig")
    found = read_boundaries(path, ["Lékié", "Nkhata Bay", "Neno"])
    assert list(found.matched) == ["Lékié", "Nkhata Bay"]
    assert "no outline for Neno" in found.warnings[0]
    assert "no district Lake" in found.warnings[1]


def test_a_hole_runs_against_its_ring():
    rings = read_boundaries(outlines("A"), ["A"]).matched["A"]
    assert [(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2 for x, y in map(np.transpose, rings)] == [9, -0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("district,x", "is not GeoJSON"),
        ("[1, 2]", "not a GeoJSON FeatureCollection"),
        ('{"features": [{"geometry": {"type": "Polygon", "coordinates": [[1]]}}]}', "not a Geo"),
        ('{"features": [{"geometry": {"type": "Point", "coordinates": [1, 2]}}]}', "no polygons"),
        (json.dumps(outlines("B")), "no property holds the districts' names"),
    ],
)
def test_bad_outlines_are_refused(tmp_path, text, message):
    (path := tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(pb.InputError, match=message):
        read_boundaries(path, ["A"])


def test_a_total_under_the_name_of_a_country_or_a_region_is_questioned():
    north = "A,100,10,5000,North", "B,50,3,2000,North"
    south = "C,70,9,900,South", "D,70,9,900,South"
    header = HEADER + ",region"
    assert not read(header, *north, *south).warnings
    with pytest.warns(pb.ParabayesWarning, match=r"of Malawi \(row 6\) are the sums"):
        read(header, *north, *south, "Malawi,290,31,8801,Malawi")
    with pytest.warns(pb.ParabayesWarning, match=r"of North \(row 4\) are the sums"):
        read(header, *north, "North,150,13,7000,North", *south)
