"""The files of statistical packages, which R wrote (`written_by_r.R`), and files in wrappers."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import parabayes as pb
from parabayes import _limits as limits
from parabayes.data.reading.formats import statistical
from tests.data.support import FILES, classes, counts, hosts, quietly, said

WORMS = {"Paéa": {0: 1, 3: 1}, "Arue": {0: 1, 1: 1, 12: 1}}
FRAME = pd.DataFrame({"village": ["Paéa"] * 3 + ["Arue"] * 3, "worms": [0, 3, None, 12, 0, 1]})
WRITTEN = ["worms.dta", "worms.sav", "worms.xpt", "worms.sas7bdat.gz", "worms.rds", "worms.rda"]


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def content(name):
    if name == "xlsx":
        FRAME.to_excel(book := io.BytesIO(), sheet_name="Worms", index=False)
        return book.getvalue()
    made = {"csv": lambda: FRAME.to_csv().encode(), "parquet": FRAME.to_parquet}
    return made[name]() if name in made else (FILES / name).read_bytes()


@pytest.fixture
def spss(tmp_path):
    def write(columns, **options):
        pyreadstat.write_sav(pd.DataFrame(columns), tmp_path / "survey.sav", **options)
        return tmp_path / "survey.sav"

    return write


@pytest.mark.parametrize("wrap", [bytes, gzip.compress, lambda it: zipped({"data/it": it})])
@pytest.mark.parametrize("name", [*WRITTEN, "csv", "xlsx", "parquet"])
def test_every_format_in_every_wrapper(name, wrap):
    table = counts(wrap(content(name)))
    assert classes(table) == WORMS
    [warning] = table.warnings
    row = 4 if name in ("csv", "xlsx") else 3
    assert f"Left out 1 of 6 hosts, whose count is missing (row {row})" in warning


@pytest.mark.parametrize("wrap", [bz2.compress, lzma.compress])
def test_the_other_wrappers_that_r_uses(wrap):
    assert classes(counts(wrap(content("csv")))) == WORMS


def test_a_portable_spss_file_and_an_old_stata_one(tmp_path):
    frame = FRAME.replace("Paéa", "Paea")
    pyreadstat.write_por(frame, tmp_path / "a.por")
    frame.to_stata(tmp_path / "a.dta", version=114)
    assert (
        hosts(counts(tmp_path / "a.por")) == hosts(counts(tmp_path / "a.dta")) == [0, 3, 0, 1, 12]
    )


@pytest.mark.parametrize(
    ("name", "sheet"),
    [("worms.dta", None), ("worms.sav", None), ("worms.sas7bdat.gz", None), ("study.rda", "spss")],
)
def test_a_file_s_own_missing_code_is_no_blank(name, sheet):
    assert classes(counts(FILES / name, sheet=sheet, zero=["blank", "."])) == WORMS


def test_an_empty_number_is_zero_as_its_own_program_spells_it(spss):
    assert hosts(counts(spss({"worms": [2, np.nan]}), zero=".")) == [0, 2]
    assert hosts(counts(FILES / "worms.rds", zero="NA")) == [0, 0, 3, 0, 1, 12]


def test_a_range_of_missing_codes_is_noted(spss):
    path = spss({"worms": [2, 97, 99]}, missing_ranges={"worms": [{"lo": 97, "hi": 99}]})
    table = counts(path)
    assert hosts(table) == [2]
    assert said(table.notes, "own missing codes .*97, 99 in 'worms'")


def test_a_group_with_a_missing_code_is_no_group(spss):
    path = spss({"site": [1, 9], "worms": [2, 3]}, missing_ranges={"site": [9]})
    with pytest.raises(pb.InputError, match=r"row 2: column 'site' is empty.*--where 'site!='"):
        counts(path)
    assert classes(counts(path, where="site!=")) == {"1": {2: 1}}


def test_labels_name_groups_and_traits_and_serve_in_conditions(spss):
    path = spss(
        {"site": [1, 2, 3, 4], "arm": [0, 0, 1, 1], "worms": [5, 6, 7, 8]},
        variable_value_labels={"site": {1: "Hill", 2: "Hill", 3: "Bay"}, "arm": {0: "a", 1: "b"}},
    )
    table = counts(path)
    assert table.groups == ("Hill (1)", "Hill (2)", "Bay", "4")
    assert table.traits == {"arm": ("a", "a", "b", "b")}
    for condition in ("arm=b", "arm=1", "arm>0", "arm!=A"):
        assert hosts(counts(path, where=condition)) == [7, 8]


def test_a_count_with_a_label_is_doubted(spss):
    path = spss({"worms": [0, 5, 88]}, variable_value_labels={"worms": {0: "none", 88: "lost"}})
    assert said(counts(path).warnings, "88 is 'lost'.*--missing 88")
    assert not said(counts(path, missing=88).warnings, "have labels")


def test_a_result_goes_by_its_label(spss):
    path = spss(
        {"site": [1, 1, 1], "age": [7, 8, 9], "result": [1, 2, 1]},
        variable_value_labels={"result": {1: "Negative", 2: "Positive"}},
    )
    assert pb.read_by_age(path).positive.tolist() == [[0, 1, 0]]


def test_the_labels_of_sas_come_from_its_catalogue(tmp_path, monkeypatch):
    # Nothing free writes a catalogue, so pyreadstat's account of one is made up here.
    frame = pd.DataFrame({"site": [1, 2], "worms": [3, 4]})
    pyreadstat.write_sav(frame, tmp_path / "it.sav")
    about = pyreadstat.read_sav(tmp_path / "it.sav")[1]
    about.variable_to_label = {"site": "SITES"}
    catalogue = SimpleNamespace(value_labels={"SITES": {1.0: "Hill", 2.0: "Bay"}})
    monkeypatch.setattr(statistical, "_apart", lambda read, *args, **more: read(*args, **more))
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda *_, **__: (frame, about))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda _: (None, catalogue))
    files = {"a.sas7bdat": gzip.decompress(content("worms.sas7bdat.gz")), "formats.sas7bcat": b"."}
    for name, it in files.items():
        (tmp_path / name).write_bytes(it)
    assert counts(tmp_path / "a.sas7bdat").groups == counts(zipped(files)).groups == ("Hill", "Bay")


def test_sheet_picks_among_the_data_frames_of_r():
    with pytest.raises(pb.InputError, match=r"'plain', 'series', 'spss'\. Choose one with --sheet"):
        counts(FILES / "study.rda")
    table = counts(FILES / "study.rda", sheet="Plain")
    assert classes(table) == WORMS
    assert "Read R's data frame 'plain'." in table.notes
    assert quietly(pb.read_series, FILES / "study.rda", sheet=2).time.tolist() == [2004, 2004.5]


def test_sheet_picks_among_the_files_of_an_archive():
    clutter = {"README.txt": "Hello", "__MACOSX/._a.csv": "", "folder/": "", "paper.pdf": ""}
    assert classes(counts(zipped({"a.csv": content("csv")} | clutter))) == WORMS
    both = zipped({"a.csv": "count\n7\n", "b.xlsx": content("xlsx")})
    with pytest.raises(pb.InputError, match=r"'a\.csv', 'b\.xlsx'\. Choose one with --sheet"):
        counts(both)
    assert hosts(counts(both, sheet="a.csv")) == [7]
    assert classes(counts(both, sheet="b.xlsx:Worms")) == WORMS
    assert classes(counts(zipped({"b.xlsx": content("xlsx")}), sheet="Worms")) == WORMS


def test_a_named_index_in_parquet_is_a_column():
    assert classes(counts(FRAME.set_index("village").to_parquet())) == WORMS


@pytest.mark.parametrize(
    "wrap", [gzip.compress, bz2.compress, lzma.compress, lambda it: zipped({"a.csv": it})]
)
def test_unpacking_stops_at_the_limit(wrap, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", replace(limits.FILE_BYTES, most=100_000))
    with pytest.raises(pb.InputError, match="while unpacking: 1,000,000 is past the limit"):
        counts(wrap(np.random.default_rng(1).bytes(100) * 1000 + b"0" * 2_000_000))


def test_so_does_what_a_format_packs_by_itself(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", replace(limits.FILE_BYTES, most=100_000))
    with pytest.raises(pb.InputError, match=r"while unpacking: .* bytes"):
        counts(pd.DataFrame({"group": ["x" * 1000] * 1000, "count": 1}).to_parquet())
    # R stores the column 1:6 as its length, start and step.
    plain = gzip.decompress(content("worms.rds"))
    assert struct.pack(">3d", 6, 1, 1) in plain
    with pytest.raises(pb.InputError, match=r"while unpacking: .* cells"):
        counts(plain.replace(struct.pack(">3d", 6, 1, 1), struct.pack(">3d", 2e9, 1, 1)))


@pytest.mark.parametrize("name", [*WRITTEN, "parquet"])
def test_the_limit_on_cells_holds_in_every_format(name, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", replace(limits.CELLS, most=10))
    with pytest.raises(pb.InputError, match="limit of 10 cells"):
        counts(content(name))


def test_wrappers_do_not_nest_without_end():
    packed = content("csv")
    for _ in range(4):
        packed = gzip.compress(packed)
    with pytest.raises(pb.InputError, match="packed more than 3 times"):
        counts(packed)


@pytest.mark.parametrize("name", [*WRITTEN, "survey.csv.gz", "parquet"])
def test_a_file_cut_short(name):
    whole = content(name)
    with pytest.raises(pb.InputError, match="cannot be opened as"):
        counts(whole[: len(whole) // 2])


def test_damage_that_crashes_the_library_spares_the_program():
    damaged = bytearray(content("worms.sav"))
    damaged[298] = 75
    with pytest.raises(pb.InputError, match="cannot be opened as an SPSS file"):
        counts(bytes(damaged))
    assert classes(counts(content("worms.sav"))) == WORMS


@pytest.mark.parametrize(("name", "library"), [("worms.sav", "pyreadstat"), ("worms.rds", "rdata")])
def test_a_missing_library_names_the_command_that_installs_it(name, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(pb.InputError, match=r"pip install 'parabayes\[formats\]'"):
        counts(FILES / name)
