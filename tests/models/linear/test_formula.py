"""Formulas are read as R's users mean them, and are never run."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline

import parabayes as pb
from parabayes.models.linear.formula import parse
from parabayes.models.model import accept
from tests.inference.regression.surveys import linear


@pytest.fixture(scope="module")
def hosts():
    frame = linear(np.random.default_rng(1), 6, 40)
    return frame.assign(
        region=np.where(frame["group"] < "g3", "north", "south"), year=2000 + frame.index % 3, one=1
    )


def predictor(formula, data):
    return accept(pb.Complete(mean=formula), data).system.predictors[0]


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("~ age*sex", ["age", "sex[M]", "age:sex[M]"]),
        ("~ (age + sex)^2 - age:sex", ["age", "sex[M]"]),
        ("~ factor(year, ref=2001)", ["year[2000]", "year[2002]"]),
        ("~ relevel(sex, ref='M') + I(age^2)", ["sex[F]", "I(age^2)"]),
        ("~ sex/age", ["sex[M]", "sex[F]:age", "sex[M]:age"]),
        (
            "~ log(age + 0.5) + poly(year, 2)",
            ["log(age + 0.5)", "poly(year, 2)[1]", "poly(year, 2)[2]"],
        ),
    ],
)
def test_terms_are_named_as_written(formula, names, hosts):
    assert predictor(formula, hosts).terms.names == names


@pytest.mark.parametrize(
    ("formula", "random"),
    [
        ("~ age", ["(1|group)"]),
        ("~ age + group", []),
        ("~ (1|year)", ["(1|year)"]),
        ("~ (1|group/year)", ["(1|group)", "(1|group:year)"]),
        ("~ (1|year) + age + (1|group)", ["(1|year)", "(1|group)"]),
    ],
)
def test_the_group_is_pooled_unless_the_formula_says_otherwise(formula, random, hosts):
    assert [it.label for it in predictor(formula, hosts).factors] == random


def test_a_spline_is_scipy_s_with_a_knot_at_the_median(hosts):
    own = predictor("~ bs(age, 4)", hosts)
    knots = np.r_[[hosts["age"].min()] * 4, hosts["age"].median(), [hosts["age"].max()] * 4]
    expected = BSpline.design_matrix(own.covariates["age"].values, knots, 3).toarray()[:, 1:]
    np.testing.assert_allclose(own.terms.matrix, expected, atol=1e-12)


@pytest.mark.parametrize("formula", ["~ âge en années + sex", "~ `âge en années` + sex"])
def test_names_may_have_spaces_and_accents(formula, hosts):
    own = predictor(formula, hosts.rename(columns={"age": "Âge en années"}))
    assert own.coefficients == ["mean_by_age_en_annees", "mean_by_sex_M"]


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("age", "starts with ~"),
        ("~ agee", "Did you mean 'age'"),
        ("~ count", "is the count"),
        ("~ age^2", r"I\(age\^2\)"),
        ("~ 0 + sex", "keep its intercept"),
        ("~ (age|group)", "intercepts alone"),
        ("~ offset(log(age))", "--column volume"),
        ("~ age + I(2*age)", r"I\(2\*age\) is collinear with age"),
        ("~ group + region", r"region\[south\] is collinear with group"),
        ("~ one", "one is constant"),
        ("~ factor(one)", r"factor\(one\) is constant"),
        ("~ log(year - 2000)", "no finite value where year is 2000"),
        ("~ factor(sex, ref='X')", "no level 'X'"),
        ("~ (1|sex)", "at least 3 levels"),
        ("~ group + (1|group)", "same levels"),
        ("~ bs(year, 4)", "more than 4 distinct values"),
        ("~ log(sex)", "is not a number, which the term sex needs"),
        ("~ __import__('os').system('true')", "Cannot read the formula"),
        ("~ I(age.real)", "no column is so headed"),
        ("~ {print(1)}", "it holds '{'"),
        ("~ eval('1')", "eval cannot be used"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, said, hosts):
    with pytest.raises(pb.InputError, match=said):
        predictor(formula, hosts)


def test_stray_text_among_numbers_is_refused_and_not_made_a_factor(hosts):
    typed = hosts.astype({"age": object})
    typed.loc[7, "age"] = "12?"
    with pytest.raises(pb.InputError, match=r"'12\?' in column 'age' is not a number"):
        predictor("~ age", typed)


def test_rows_with_a_missing_covariate_are_left_out_and_counted(hosts):
    lacking = hosts.assign(age=hosts["age"].mask(hosts.index < 5))
    with pytest.warns(pb.ParabayesWarning, match="Left out 5 of 240 rows, whose 'age' is missing"):
        assert accept(pb.Complete(mean="~ age"), lacking).table.hosts == 235


PIECES = [
    *"+-*/:^|(),=~`'\"[]{}.;@#\\ 012", "**", "age", "sex", "year", "group", "log", "I", "bs", "ns",
    "poly", "scale", "factor", "ref", "df", "1e999", "lambda", "__import__", "open", "exec", "é",
    "(1|group)", "log(age)", "bs(age, ", "factor(", " + ", "\n", "\0",
]  # fmt: skip


@settings(max_examples=800, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_gives_placeholders_or_one_error(hosts, text):
    try:
        fixed = parse("~" + text).fixed
        assert set(fixed) <= set("x0123456789+: ")
        assert np.isfinite(predictor("~" + text, hosts).matrix).all()
    except pb.InputError:
        pass


def test_a_table_that_is_already_read_offers_its_groups_traits(hosts):
    table = pb.read_counts(hosts)
    assert predictor("~ region", table).terms.names == ["region[south]"]
    with pytest.raises(pb.InputError, match="read without the column 'age'"):
        predictor("~ age", table)


def test_frequencies_count_as_hosts_for_knots_and_priors():
    table = pd.DataFrame(
        {"age": np.arange(1, 13), "count": np.arange(12) % 4, "frequency": np.arange(1, 13)}
    )
    rows = table.loc[table.index.repeat(table["frequency"]), ["age", "count"]]
    one, other = (predictor("~ ns(age, 3)", it) for it in (table, rows))
    np.testing.assert_allclose(one.matrix, other.matrix)
    assert one.defaults == other.defaults
