"""Parts of a report that any run has."""

from functools import lru_cache

import pandas as pd

from parabayes.inference.checks.check import check
from parabayes.inference.runs.run import Run, analysis_of
from parabayes.report.document import Block, Bullets, Tabulation, Text


@lru_cache(maxsize=32)
def summarised(run: Run) -> pd.DataFrame:
    return run.summary()


@lru_cache(maxsize=32)
def checked(run: Run) -> pd.DataFrame:
    return check(run)


def pooled(results: pd.DataFrame, *quantities: str) -> pd.DataFrame:
    """The rows that belong to no one group: all of them, or those of these quantities."""
    chosen = results["quantity"].isin(quantities) if quantities else True
    return results[results["group"].isna() & chosen]


def checks(run: Run, name: str) -> list[Block]:
    """What the checks found, in words and in tables."""
    results = checked(run)
    by_class = results["quantity"].isin(["frequency", "pit"])
    own = [it for it in results.attrs["warnings"] if it not in run.table.warnings]
    caption = (
        "ppp is the probability that a replicate survey has at least the figure that was seen. "
        "It is flagged in either 2.5% tail."
    )
    return [
        Bullets([*results.attrs["notes"], *own, str(run.diagnostics)]),
        Tabulation(f"{name}-checks", pooled(results[~by_class]), caption),
        Tabulation(
            f"{name}-checks-by-group",
            results[~by_class & results["group"].notna()],
            "Checks by group",
            folded=True,
        ),
        Tabulation(
            f"{name}-frequencies", results[by_class], "Observed against expected", folded=True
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
        f"We fitted the following model to {run.table.source}: "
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
