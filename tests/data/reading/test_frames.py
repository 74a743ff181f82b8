import numpy as np
import pandas as pd
import pytest

from parabayes._errors import InputError, ParabayesWarning
from parabayes.data.counts.read import read_counts
from tests.data.support import classes


@pytest.mark.parametrize(
    "dtype",
    ["int8", "uint64", "Int64", "float32", "Float64", "int64[pyarrow]", object, str, "category"],
)
def test_any_type_of_column(dtype):
    frame = pd.DataFrame({"Village": [1, 1, 2], "mf": [0, 3, 3]}).astype(dtype)
    before = frame.copy()
    assert classes(read_counts(frame)) == {"1": {0: 1, 3: 1}, "2": {3: 1}}
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("dtype", [float, "Int64", object, "category"])
def test_a_missing_count_is_left_out(dtype):
    frame = pd.DataFrame({"count": pd.Series([1, 2, None], index=[*"abc"], dtype=dtype)})
    with pytest.warns(ParabayesWarning, match=r"Left out 1 of 3 hosts.*row c"):
        assert classes(read_counts(frame)) == {"all": {1: 1, 2: 1}}


@pytest.mark.parametrize(
    ("value", "message"),
    [(1.125, "not a whole"), (-1, "negative"), (True, "not a count"), (np.inf, "not a count")],
)
def test_a_bad_count_is_named_by_its_index(value, message):
    with pytest.raises(InputError, match=f"DataFrame, row 20: .*{message}"):
        read_counts(pd.DataFrame({"count": [1, value]}, index=[10, 20]))


def test_what_pandas_tallies_is_read_back():
    hosts = pd.DataFrame({"village": [*"AAABB"], "mf": [0, 0, 15, 0, 40]})
    expected = classes(read_counts(hosts))
    assert classes(read_counts(hosts.set_index("village"))) == expected
    assert classes(read_counts(hosts.value_counts().to_frame("frequency"))) == expected
    binned = pd.crosstab(pd.cut(hosts["mf"], [-1, 0, 20, np.inf]), hosts["village"], margins=False)
    assert classes(read_counts(binned)) == {
        "A": {0: 2, "1-20": 1, "21+": 0},
        "B": {0: 1, "1-20": 0, "21+": 1},
    }


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(), "no column for the count"),
        (pd.DataFrame({"count": []}), "no row"),
        (pd.DataFrame([[1, 2]], columns=["count", "count"]), "2 columns are headed"),
        (pd.DataFrame({("a", "count"): [1]}), "several levels"),
        (pd.DataFrame({"group": ["A", None], "count": [1, 2]}), "row 1: column 'group' is empty"),
    ],
)
def test_a_frame_that_is_no_survey(frame, message):
    with pytest.raises(InputError, match=message):
        read_counts(frame)
