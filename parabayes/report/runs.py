"""A report on a user's own runs."""

from collections.abc import Iterable
from os import PathLike

from parabayes._errors import InputError, warn
from parabayes._files import atomic, require_writable
from parabayes.data.table import digest
from parabayes.inference.checks.check import checkable
from parabayes.inference.checks.comparison import compare, run_names
from parabayes.inference.jobs.progress import watched
from parabayes.inference.runs.run import Run, RunSource, analysis_of, provenance
from parabayes.models.specification import declared
from parabayes.report import blocks
from parabayes.report.document import Bullets, Heading, Picture, Section, Tabulation
from parabayes.report.figures.diagnostics import pit, ranks
from parabayes.report.html import render


def write_report(
    runs: RunSource | Iterable[RunSource], out: str | PathLike[str], *, progress: bool = False
) -> list[Run]:
    """Write one self-contained HTML file on these runs, or saved runs, of any model.

    Each gets its results, figures, checks and a methods paragraph. Runs on the same data are also
    compared. Returns the runs.
    """
    sources = [runs] if isinstance(runs, Run | str | PathLike) else list(runs)
    if not sources:
        raise InputError("A report needs one or more runs.")
    require_writable(out, sources)
    opened = [checkable(it) for it in sources]
    named = dict(zip(run_names(sources, "Run"), opened, strict=True))
    with watched(progress):
        sections = [_section(f"run-{at}", *it) for at, it in enumerate(named.items(), 1)]
        sections[:0] = _comparisons(named)
    page = render(
        "Analysis of " + ", ".join(dict.fromkeys(run.table.source for run in opened)),
        "Posterior estimates beside the classical ones, with checks of each fit.",
        sections,
    )
    with atomic(out) as temporary:
        temporary.write_text(page, "utf-8")
    warn(f"{name}: {it}" for name, run in named.items() for it in run.diagnostics.warnings)
    return opened


def _section(anchor: str, name: str, run: Run) -> Section:
    summary = blocks.summarised(run)
    return Section(
        name=anchor,
        title=f"{name}: {analysis_of(run).model.description}",
        notice=" ".join(summary.attrs["warnings"]),
        blocks=[
            Tabulation("pooled", blocks.pooled(summary), f"Results for {run.table.source}"),
            Tabulation(
                "groups", summary[summary["group"].notna()], "Results by group", folded=True
            ),
            Bullets([it for it in summary.attrs["notes"] if it not in provenance(run)]),
            *declared(run.specification.name, run.table.kind).pictures(run),
            Heading("Checks"),
            *blocks.checks(run, anchor),
            Picture(pit(run), "A calibrated fit stays within the band."),
            Picture(ranks(run), "Chains that agree are level."),
            Heading("Methods"),
            *blocks.priors(run, anchor),
        ],
    )


def _comparisons(runs: dict[str, Run]) -> list[Section]:
    """One for each table that several runs share."""
    shared: dict[str, dict[str, Run]] = {}
    for name, run in runs.items():
        shared.setdefault(digest(run.table), {})[name] = run
    return [
        Section(
            f"comparison-{at}",
            f"Comparison of {', '.join(alike)}",
            blocks.comparison(compare(alike), ""),
        )
        for at, alike in enumerate(shared.values(), 1)
        if len(alike) > 1
    ]
