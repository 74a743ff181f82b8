"""What the papers printed, beside what we compute."""

import tomllib
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

import pandas as pd
from scipy.special import chdtrc

from parabayes._numbers import figure
from parabayes.data.bundled.catalogue import DATASETS, PUBLISHED, published
from parabayes.inference.results import INTERVAL
from parabayes.report.document import Block, Bullets, Finding, Fold, Tabulation
from parabayes.studies import verdicts

SIGNIFICANT = 1 - INTERVAL


def in_text(study: str) -> "pd.Series[float]":
    """The single figures of a paper's text, by their keys."""
    return text_figures(study)["value"]


def worked(study: str, recomputed: Mapping[str, Any]) -> pd.DataFrame:
    """Those with these keys, each beside ours."""
    rows = text_figures(study).loc[list(recomputed)].rename(columns={"value": "published"})
    rows["recomputed"] = [float(it) for it in recomputed.values()]
    rows["agrees"] = verdicts.matches(rows["published"], rows["recomputed"], rows["step"])
    return rows[["figure", "published", "recomputed", "agrees", "where", "erratum"]]


def arithmetic(claim: str, where: str, figures: pd.DataFrame, more: str = "") -> Finding:
    """On a claim that rests on some `worked` figures."""
    agree, misprinted = figures["agrees"], figures["erratum"].notna()
    words = f"We reproduce {agree.sum()} of its {len(figures)} figures."
    if (~agree & misprinted).any():
        words += " See the errata."
    return Finding(claim, where, f"{words} {more}".strip(), verdicts.reproduced(agree, misprinted))


def beside_published(printed: pd.DataFrame, recomputed: pd.DataFrame) -> pd.DataFrame:
    """Printed estimates of k, each beside the same method's recomputed one."""
    ours = recomputed[recomputed["quantity"] == "k"][["group", "method", "estimate", "sd"]]
    both = printed[["group", "method", "k", "k_sd"]].merge(ours, on=["group", "method"])
    names = ["group", "method", "published_k", "published_sd", "recomputed_k", "recomputed_sd"]
    return both.set_axis(names, axis=1)


def chi_squares(printed: pd.DataFrame, ours: Callable[[str, str, str], float]) -> pd.DataFrame:
    """Printed tests of fit beside `ours(quantity, group, family)`, and whether the two come to the
    same conclusion. The papers' pooling of classes is lost, so no more can be asked."""
    table = printed[["group", "family", "chi2", "df"]].set_axis(
        ["survey", "law", "published_χ²", "published_df"], axis=1
    )
    for column, quantity in {"χ²": "chi2", "df": "chi2_df", "p": "chi2_p"}.items():
        table[column] = [ours(quantity, *it) for it in table[["survey", "law"]].to_numpy()]
    rejected = chdtrc(table["published_df"], table["published_χ²"]) < SIGNIFICANT
    table["same_conclusion"] = table["p"].notna() & (rejected == (table["p"] < SIGNIFICANT))
    return table


def closing(study: str, *tables: str, figures: pd.DataFrame) -> list[Block]:
    """The errata of these bundled tables and `worked` figures, and the rest of the paper."""
    known = DATASETS | PUBLISHED
    errata = [*dict.fromkeys(it for name in tables for it in known[name].errata)]
    errata += [
        f"{it['where']}: “{it['figure']}” is printed as {figure(it['published'])}, and we get "
        f"{figure(round(it['recomputed'], 9))}. {it['erratum']}".strip()
        for it in figures[~figures["agrees"]].fillna({"erratum": ""}).to_dict("records")
    ]
    rest = tomllib.loads((files(__package__) / "coverage.toml").read_text("utf-8"))[study]
    coverage = pd.DataFrame(rest.items(), columns=["in the paper", "here"])
    caption = "What has no verdict above: where it is, or why it cannot be redone"
    return [
        Fold("Errata", [Bullets(errata)]),
        Fold("The rest of the paper", [Tabulation("coverage", coverage, caption)]),
    ]


def text_figures(study: str) -> pd.DataFrame:
    rows = published("figures-in-text")
    return rows[rows["study"] == study].set_index("key")
