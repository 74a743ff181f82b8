"""A text file gives the same table however it was saved, or says what is in doubt."""

import io
import os
import sys
from pathlib import Path

import pytest

from parabayes._errors import InputError, ParabayesWarning
from parabayes.data.counts.read import read_counts
from tests.data.support import classes, read

CLEAN = "village,count\nPaéa,0\nPaéa,12\nPaéa,12\nFaaa,1205\n"
EXPECTED = {"Paéa": {0: 1, 12: 2}, "Faaa": {1205: 1}}
SEMICOLONS = CLEAN.replace(",", ";")

SAME = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16, big end first": CLEAN.encode("utf-16-be"),
    "windows-1252": SEMICOLONS.encode("cp1252"),
    "accents apart": CLEAN.replace("é", "e\u0301", 1),
    "bars": CLEAN.replace(",", "|"),
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 1).replace("0\n", "0\r"),
    "no last line end": CLEAN.strip(),
    "padded": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "trailing delimiter below the header": CLEAN.replace("\n", ",\n").replace("count,", "count"),
    "12.0": CLEAN.replace("12\n", "12.0\n"),
    "12,0": SEMICOLONS.replace("12\n", "12,0\n"),
    "exponent": CLEAN.replace("1205", "1.205E+03"),
    "thousands by comma": CLEAN.replace("1205", '"1,205"'),
    "thousands by space": SEMICOLONS.replace("1205", "1 205"),
    "thousands by narrow space": SEMICOLONS.replace("1205", "1\u202f205,00"),
    "thousands by apostrophe": SEMICOLONS.replace("1205", "1'205"),
    "thousands by point": SEMICOLONS.replace("1205", "1.205").replace("12\n", "12,0\n"),
    "titles": "Counts\nSurvey of Tahiti, 1964, by night\n\n" + CLEAN,
    "title with commas over semicolons": "Tahiti, 1964, a, b\n" + SEMICOLONS,
    "facts above": "Village,Paéa and Faaa\nYear,1964\n\n" + CLEAN,
    "source below": CLEAN + "Source: Pichon, 1980\n",
    "citation below": CLEAN + "\nPichon et al., 1980\n",
    "remarks below": CLEAN + "\nProvisional\nCounted twice, by two readers\n",
    "comments": "# exported today\n" + CLEAN + "# 4 rows\n",
    "blank rows": CLEAN.replace("\nF", "\n\n,\n   \nF") + "\n\n",
    "blank first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "files joined": CLEAN.replace("Faaa", "\ufeffvillage,count\nFaaa"),
    "write.csv": '"","site","mf"\n"1","Paéa",0\n"2","Paéa",12\n"3","Paéa",12\n"4","Faaa",1205\n',
    "write.table": '"site" "mf"\n"1" "Paéa" 0\n"2" "Paéa" 12\n"3" "Paéa" 12\n"4" "Faaa" 1205\n',
    "remark on two lines": 'village,count,remark\nPaéa,0,"a,\nb"\nPaéa,12,\nPaéa,12,\nFaaa,1205,\n',
    "total": CLEAN + "Total,1229\n",
}  # fmt: skip


@pytest.mark.parametrize("form", SAME)
def test_an_ordinary_file_reads_as_the_clean_one(form):
    assert classes(read(SAME[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (SEMICOLONS.replace("1205", "1.205"), r"row 5: '1\.205'.*--decimal", {"decimal": ","}),
        (SEMICOLONS.replace("1205", "1,205"), "row 5: '1,205'.*--decimal", {"decimal": "point"}),
        (CLEAN.encode("cp850"), "row 2: .*--encoding", {"encoding": "cp850"}),
        (CLEAN.encode("mac-roman"), "row 2: .*--encoding", {"encoding": "mac-roman"}),
        (CLEAN.replace(",", ":"), "no column for the count", {"delimiter": ":"}),
    ],
)
def test_an_ambiguous_file_is_refused_until_an_option_settles_it(content, message, options):
    with pytest.raises(InputError, match=message):
        read(content)
    assert classes(read(content, **options)) == EXPECTED


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("北京市", "gbk")])
def test_another_script_is_not_taken_for_windows_1252(name, encoding):
    content = CLEAN.replace("Paéa", name).encode(encoding)
    with pytest.raises(InputError, match="--encoding"):
        read(content)
    assert read(content, encoding=encoding).groups[0] == name


def test_one_column_may_have_decimal_commas_and_shows_a_missing_count_as_a_blank_row():
    assert classes(read("count\n1,0\n2,0\n2,0\n")) == {"all": {1: 1, 2: 2}}
    with pytest.warns(ParabayesWarning, match="Left out 1 of 3 hosts"):
        assert classes(read("count\n1\n\n2\n\n")) == {"all": {1: 1, 2: 1}}


def test_one_column_shows_the_decimal_mark_of_another():
    table = read("volume;count\n0,5;1.205\n0,5;3\n")
    assert classes(table) == {"all": {3: 1, 1205: 1}}
    assert set(table.volume) == {0.5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("\ufeff \n\n", "the file is empty"),
        ("village,count\n", "no row under the header"),
        ("3\n4\n5\n", "no column for the count"),
        (CLEAN.replace("1205", "1,205"), "row 5: more cells than the header"),
        (CLEAN.replace("Paéa,0", '"Paéa,0'), "quotation mark"),
        ('village,count\nA,1\n",2\n",3\n', "row 3: a quotation mark"),
        (CLEAN + "Faaa,many\n", "row 6: 'many'"),
        (CLEAN + "\nFaaa,many\n", "row 7: 'many'"),
        ("Title\n\n" + CLEAN.replace("1205", "l205"), "row 7: 'l205'"),
        (b"\x89HDF\r\n", "saved run"),
        (b"\x00\x01\x02\x00\x00\x00", "neither a text file nor a workbook"),
    ],
)
def test_a_broken_file_gets_a_message_with_its_name(content, message):
    with pytest.raises(InputError, match=rf"^survey\.csv.*{message}"):
        read(content)


def test_a_row_that_stops_short_is_named():
    with pytest.warns(ParabayesWarning, match="Row 3 has fewer cells"):
        read("village,count,age\nA,1,30\nA,2\nA,2,31\n")


def test_figures_above_the_header_are_not_passed_over_in_silence():
    with pytest.warns(ParabayesWarning, match="above the header in row 4"):
        read("A,1\nA,2\nA,3\n" + CLEAN)


def test_the_notes_say_how_the_file_was_read():
    notes = " ".join(read(("Title\n" + CLEAN + "Note: none\n").encode("cp1252")).notes)
    for fact in ("Windows-1252", "header is row 2", "under the table: row 7", "group = 'village'"):
        assert fact in notes


@pytest.mark.parametrize("title", ["", "A title\n"])
def test_a_file_of_many_blocks_keeps_its_rows_and_their_numbers(title):
    rows = "".join(f"{host},V{host % 7},{host % 5}\n" for host in range(350_000))
    content = f"{title}host,village,count\n{rows}"
    assert classes(read(content)) == {f"V{n}": dict.fromkeys(range(5), 10_000) for n in range(7)}
    with pytest.raises(InputError, match=f"row {350_002 + bool(title)}: 'x'"):
        read(content + "0,V1,x\n")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    table = read_counts("-")
    assert (table.source, classes(table)) == ("standard input", EXPECTED)


def test_a_pipe_with_a_name():
    out, into = os.pipe()
    os.write(into, CLEAN.encode())
    os.close(into)
    assert classes(read_counts(f"/dev/fd/{out}")) == EXPECTED
    os.close(out)


def test_what_is_no_file(tmp_path):
    with pytest.raises(InputError, match=r"tahitti: no such file\. The bundled tables: tahiti,"):
        read_counts("tahitti")
    with pytest.raises(InputError, match="cannot be read"):
        read_counts(tmp_path)
    with pytest.raises(InputError, match="not a list"):
        read_counts([1, 2])


def test_a_file_with_a_bundled_name_must_be_told_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tahiti").write_text(CLEAN, encoding="utf-8")
    Path("vairao").mkdir()
    with pytest.raises(InputError, match=r"Write \./tahiti"):
        read_counts("tahiti")
    assert classes(read_counts("./tahiti")) == classes(read_counts(Path("tahiti"))) == EXPECTED
    assert read_counts("vairao").hosts == 825 + 605
