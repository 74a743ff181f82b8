"""What is written: users' text stays text, and no file is lost."""

import os

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from parabayes._errors import InputError
from parabayes._files import atomic, require_writable
from parabayes._text import csv_safe, plot_label, printable


@pytest.mark.parametrize("dtype", [str, object, "category"])
def test_no_formula_reaches_a_spreadsheet(dtype):
    names = pd.Series(["=1+1", "+A1", " -x", "@SUM(A1)", "\tx", "-1.5", "a=b", None], dtype=dtype)
    frame = pd.DataFrame({"=name": names, "estimate": -np.arange(8.0)})
    safe = csv_safe(frame)
    assert list(safe["'=name"][:7]) == ["'=1+1", "'+A1", "' -x", "'@SUM(A1)", "'\tx", "-1.5", "a=b"]
    assert pd.isna(safe["'=name"][7])
    pd.testing.assert_series_equal(safe["estimate"], frame["estimate"])
    assert frame["=name"][0] == "=1+1"


def test_control_characters_are_spelled_out_and_other_scripts_are_not():
    assert printable("a\x1b[2J\r\n\x9b\u202e") == r"a\x1b[2J\r\n\x9b\u202e"
    assert printable("Paéa 北京 قرية") == "Paéa 北京 قرية"


@pytest.mark.parametrize("name", ["$\\frac$", "5$ and 6$", "_north", "a\\$b$\\x$"])
def test_any_name_can_be_drawn_and_shows_in_a_legend(name):
    axes = Figure().subplots()
    axes.plot([0, 1], label=plot_label(name))
    (text,) = axes.legend().get_texts()
    axes.figure.draw_without_rendering()
    assert text.get_text().replace("\\$", "$").strip() == name


def test_an_output_may_be_new_or_replace_an_earlier_one(tmp_path):
    (earlier := tmp_path / "run.nc").write_text("old")
    require_writable(tmp_path / "new.nc")
    require_writable(earlier, ["tahiti", None, pd.DataFrame()])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("run.nc", "old")]


@pytest.mark.parametrize(
    ("name", "message"),
    [("none/run.nc", "no folder"), (".", "it is a folder"), ("x" * 300, "long")],
)
def test_an_output_that_cannot_be_written(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        require_writable(tmp_path / name)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_overwritten_under_any_name(tmp_path, link):
    (survey := tmp_path / "survey.csv").write_text("count")
    link(survey, tmp_path / "other")
    for output in (survey, tmp_path / "other"):
        with pytest.raises(InputError, match="would overwrite the input"):
            require_writable(output, [str(survey)])


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    def write(text, then):
        with atomic(path) as temporary:
            assert (temporary.parent, temporary.suffix) == (tmp_path, ".partial")
            temporary.write_text(text)
            then()

    path = tmp_path / "run.nc"
    write("first", then=lambda: None)
    with pytest.raises(ZeroDivisionError):
        write("second", then=lambda: 1 / 0)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("run.nc", "first")]
