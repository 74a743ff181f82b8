"""Parts of a report that any run has."""

import re
from collections.abc import Container
from functools import lru_cache

import pandas as pd

from parabayes.inference.checks.check import check
from parabayes.inference.runs.run import Run, analysis_of
from parabayes.inference.words.glossary import entry
from parabayes.report.document import Block, Bullets, Tabulation, Text

_MOST_GROUPS = 1000


@lru_cache(maxsize=32)
def summarised(run: Run) -> pd.DataFrame:
    return run.summary()


@lru_cache(maxsize=32)
def checked(run: Run) -> pd.DataFrame:
    return check(run)


def short_name(source: str) -> str:
    """A file's name without its folders."""
    return re.split(r"[/\\]", source)[-1]


def pooled(results: pd.DataFrame, *quantities: str) -> pd.DataFrame:
    """The rows that belong to no one group: all of them, or those of these quantities."""
    chosen = results["quantity"].isin(quantities) if quantities else True
    return results[results["group"].isna() & chosen]


def estimates(summary: pd.DataFrame, name: str) -> list[Block]:
    """The pooled figures with their meanings, and then a row for each group."""
    rows, own = pooled(summary), summary[summary["group"].notna()]
    minor = rows["quantity"].map(lambda it: entry(it).minor).astype(bool)
    caption = "The posterior beside the classical estimates"
    return [
        Tabulation(name, rows[~minor], caption, explained=True),
        Tabulation(f"{name}-further", rows[minor], "Further figures", folded=True, explained=True),
        by_group(
            own if own["group"].nunique() > 1 else own[:0], f"{name}-by-group", "Results by group"
        ),
    ]


def by_group(rows: pd.DataFrame, name: str, caption: str) -> Tabulation:
    """A row a group, of the posterior's main figures, or another method's where it has none."""
    names = rows["quantity"]
    bayes = rows["method"] == "bayes"
    alone = ~names.isin(names[bayes]) & rows["method"].isin(["ml", "observed"])
    minor = names.map(lambda it: entry(it).minor and it != "positives").astype(bool)
    shown = rows[(bayes | alone) & ~minor].assign(note="")
    across = ("quantity", "method") if shown["method"].nunique() > 1 else ("quantity",)
    return Tabulation(name, shown, caption, True, across, most=_MOST_GROUPS, whole=rows)


def checks(run: Run, name: str, *, said: Container[str] = ()) -> list[Block]:
    """What the checks found, in words and in tables, but for what has been `said`."""
    found = checked(run)
    by_class, own = found["quantity"].isin(["frequency", "pit"]), found[found["group"].notna()]
    words = [*found.attrs["notes"], *found.attrs["warnings"], str(run.diagnostics)]
    caption = (
        "Each check is the probability that a replicate survey has at least the figure that was "
        "seen. It is flagged in either 2.5% tail."
    )
    own = own[~by_class[own.index]]
    tests = own[own["quantity"].str.contains("^ppp_|_influence$")]
    return [
        Bullets([it for it in words if it not in said and it not in run.table.warnings]),
        Tabulation(f"{name}-checks", pooled(found[~by_class]), caption),
        Tabulation(
            f"{name}-checks-by-group",
            tests,
            "Checks by group",
            True,
            "quantity",
            most=_MOST_GROUPS,
            whole=own,
        ),
        Tabulation(
            f"{name}-frequencies", found[by_class], "Observed against expected", folded=True
        ),
    ]


def priors(run: Run, name: str) -> list[Block]:
    meanings = analysis_of(run).model.defaults
    frame = pd.DataFrame(
        [
            (it, prior, meanings[it].meaning if it in meanings else "")
            for it, prior in run.priors.items()
        ],
        columns=["parameter", "prior", "meaning"],
    )
    return [Tabulation(f"{name}-priors", frame, "Priors"), Text(methods(run))]


def methods(run: Run) -> str:
    """A paragraph that can go into a paper."""
    it, versions, found = run.settings, run.versions, run.diagnostics
    priors = "; ".join(f"{name} ~ {prior}" for name, prior in run.priors.items())
    return (
        f"We fitted the following model to {short_name(run.table.source)}: "
        f"{analysis_of(run).model.description}. "
        f"We used parabayes {versions['parabayes']} with PyMC {versions['pymc']}. The priors were "
        f"{priors}. The posterior was sampled by the No-U-Turn sampler of nutpie "
        f"{versions['nutpie']}, "
        f"in {it.chains} chains of {it.draws:,} draws after {it.tune:,} of warm-up, with a target "
        f"acceptance of {it.target_accept:g} and seed {it.seed}. The largest R-hat was "
        f"{found.r_hat:.3f}, the smallest bulk and tail effective sample sizes were "
        f"{found.ess_bulk:,.0f} and {found.ess_tail:,.0f}, and {found.divergences} draws diverged"
        f"{'' if found.passed else ': these diagnostics FAIL'}. Estimates are posterior means "
        "unless "
        "marked as medians, with equal-tailed 95% intervals."
    )


def comparison(results: pd.DataFrame, name: str) -> list[Block]:
    """`compare`'s results, with one row a run."""
    said = [it for it in results.attrs["notes"] if it.partition(":")[0] not in set(results["run"])]
    caption = "Cross-validation, best first, and what the models disagree on"
    return [
        Tabulation(name, pooled(results), caption, across="quantity"),
        Tabulation(
            f"{name}-by-group",
            results[results["group"].notna()],
            "By group",
            folded=True,
            across="run",
        ),
        Bullets([*said, *results.attrs["warnings"]]),
    ]
