"""What a results table comes to, in sentences. The first is the answer."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from parabayes._numbers import figure, percent, span, with_interval
from parabayes.inference.results import COLUMNS
from parabayes.inference.words.glossary import entry

_MOST_NAMED = 4


def posterior_rows(results: pd.DataFrame, quantity: str) -> list[Any]:
    """Those of a quantity that belong to no one group."""
    chosen = (results["quantity"] == quantity) & (results["method"] == "bayes")
    return [
        row
        for _, row in results[chosen & results["group"].isna()].dropna(subset="estimate").iterrows()
    ]


def as_percent(row: Any) -> str:
    """`65% (51% to 75%)`."""
    estimate, lower, upper = (
        percent(row[it], 3 if row[it] > 0.99 else 2) for it in ("estimate", "lower", "upper")
    )
    return f"{estimate} ({lower} to {upper})"


def of_fit(results: pd.DataFrame, subject: str) -> list[str]:
    """`subject` says what the leading figure is of."""
    return [_answer(results, subject), *_further(results)]


def of_plan(results: pd.DataFrame) -> list[str]:
    """For a plan from a count model, or from k and one figure."""

    def reach(quantity: str, law: str | None = None) -> str:
        own = results["law"].fillna("") == (law or "") if "law" in results else law is None
        values = results[(results["quantity"] == quantity) & own]["estimate"].dropna()
        spelled = (
            percent(it, 2)
            if quantity == "detection"
            else figure(it if it < 100 else round(it, 0), digits=2)
            for it in (values.min(), values.max())
        )
        return " to ".join(dict.fromkeys(spelled)) if len(values) else ""

    by_group = ", depending on the group" * (results["group"].nunique() > 1)
    found = [f"A sample finds {reach('detection')} of the carriers{by_group}."]
    for quantity, words in {
        "detection": "With the new volume it would find {} under the shared law, and {} under the",
        "volume_ratio": (
            "The target takes {} times the volume under the shared law, and {} under the"
        ),
    }.items():
        if shared := reach(quantity, "shared"):
            found.append(words.format(shared, reach(quantity, "independent")) + " independent.")
    if needed := reach("positives_needed"):
        found.append(f"That precision of k takes {needed} positives.")
    return found


def _answer(results: pd.DataFrame, subject: str) -> str:
    name = results["quantity"].iloc[0]
    own = results[(results["quantity"] == "k") & (results["method"] == "bayes")]
    if len(own) > 1 and own["group"].notna().all():  # each group has its own
        both = (own.iloc[it] for it in own["estimate"].to_numpy().argsort()[[0, -1]])
        said = "k runs from " + " to ".join(f"{with_interval(it)} in {it['group']}" for it in both)
    elif rows := posterior_rows(results, name):
        first, *others = rows[:_MOST_NAMED]
        label = name if name == "k" else entry(name).label
        ends = span(first["lower"], first["upper"], digits=3)
        interval = f"{percent(results.attrs['interval'])} interval {ends}"
        figures = [f"{figure(first['estimate'], digits=3)} ({interval}){_keys(first)}"]
        figures += [with_interval(it) + _keys(it) for it in others]
        said = f"{label} is {'; '.join(figures)}" + "; and so on" * (len(rows) > _MOST_NAMED)
    else:
        return f"Each group has its own {entry(name).label.lower()}."
    return f"{said}. {subject}".strip()


def _further(results: pd.DataFrame) -> Iterator[str]:
    def rows(quantity: str) -> list[Any]:
        return posterior_rows(results, quantity)

    for row in rows("b")[:1]:
        yield f"k follows the mean as a × mean^b, with b at {with_interval(row)}."
    for row in rows("top_share")[:1]:
        whom = "carriers" if "carriers" in row["note"] else "hosts"
        yield f"The heaviest fifth of {whom} carry {as_percent(row)} of the parasites."
    for new in rows("k_new")[:1]:
        ends = span(new["lower"], new["upper"], digits=2)
        yield f"That k is the median group's. A new group's would lie from {ends}."
    for row in rows("k_ratio")[:_MOST_NAMED]:
        yield f"k{_keys(row)} is {with_interval(row)} times that of the first level."
    for sample in rows("k_sample")[:1]:
        slides = "".join(
            f", and between a sample's slides {with_interval(it)}" for it in rows("k_slide")
        )
        yield f"Between one host's samples the exponent is {with_interval(sample)}{slides}."
    if ratios := [it for it in rows("ratio") if it["of"] == "mean" and ")[" not in it["term"]]:
        said = (f"{with_interval(it)} for {it['term']}" for it in ratios[:_MOST_NAMED])
        yield f"A unit of each term multiplies the mean by {'; '.join(said)}."
    shares = [f"{as_percent(it)} of hosts are carriers" for it in rows("true_prevalence")[:1]]
    shares += [f"the samples find {as_percent(it)} of the carriers" for it in rows("detection")[:1]]
    if shares:
        yield f"Extrapolated to zero, the model says that {', and that '.join(shares)}."


def _keys(row: Any) -> str:
    keys = [str(it) for name, it in row.items() if name not in COLUMNS and pd.notna(it)]
    return f" for {', '.join(keys)}" if keys else ""
