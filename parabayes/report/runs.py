"""A report on a user's own runs."""

from collections.abc import Iterable, Sequence
from os import PathLike

from parabayes._errors import InputError, listing, warn
from parabayes._files import atomic, require_writable
from parabayes.data.bundled.catalogue import is_simulated
from parabayes.data.counts.hosts import Hosts, without_covariates
from parabayes.data.table import digest
from parabayes.inference.checks.check import checkable
from parabayes.inference.checks.comparison import compare, run_names
from parabayes.inference.jobs.progress import watched
from parabayes.inference.runs.run import Run, RunSource, analysis_of, provenance
from parabayes.models.specification import declared
from parabayes.report import blocks
from parabayes.report.document import Bullets, Heading, Picture, Section, Text
from parabayes.report.figures.diagnostics import pit, ranks
from parabayes.report.html import render


def write_report(
    runs: RunSource | Iterable[RunSource],
    out: str | PathLike[str],
    *,
    title: str | None = None,
    progress: bool = False,
) -> list[Run]:
    """Write one self-contained HTML file on these runs, or saved runs, of any model.

    Each gets its findings, results, figures, checks and a methods paragraph. Runs on the same data
    are also compared. Returns the runs.
    """
    sources = [runs] if isinstance(runs, Run | str | PathLike) else list(runs)
    if not sources:
        raise InputError("A report needs one or more runs.")
    require_writable(out, sources)
    opened = [checkable(it) for it in sources]
    named = dict(zip(run_names(sources, "Run"), opened, strict=True))
    with watched(progress):
        sections = [
            section(f"run-{at}", f"{name}: " * (len(named) > 1), run)
            for at, (name, run) in enumerate(named.items(), 1)
        ]
        page = page_of(opened, title, sections + _comparisons(named))
    with atomic(out) as temporary:
        temporary.write_text(page, "utf-8")
    warn(f"{name}: {it}" for name, run in named.items() for it in run.diagnostics.warnings)
    return opened


def page_of(runs: Sequence[Run], title: str | None, sections: Sequence[Section]) -> str:
    names = listing(dict.fromkeys(blocks.short_name(run.table.source) for run in runs))
    simulated = " The data are simulated." * any(is_simulated(run.table.source) for run in runs)
    lead = f"A Bayesian analysis of {names}, beside the classical estimates.{simulated}"
    return render(title or f"Analysis of {names}", lead, sections)


def section(anchor: str, prefix: str, run: Run, findings: Sequence[str] = ()) -> Section:
    """The findings, which are the run's own unless given, then the figure that shows them, and
    then the tables."""
    summary, description = blocks.summarised(run), analysis_of(run).model.description
    findings = findings or [
        *summary.attrs["findings"],
        *blocks.checked(run).attrs.get("findings", ()),
    ]
    pictures = declared(run.specification.name, run.table.kind).pictures(run)
    failures, source = run.diagnostics.warnings[: not run.diagnostics.passed], run.table.source
    cautions = [it for it in summary.attrs["warnings"] if it not in failures]
    cautions = [it.replace(source, blocks.short_name(source)) for it in cautions]
    return Section(
        name=anchor,
        title=prefix + description if prefix else description[0].upper() + description[1:],
        notice=" ".join(failures),
        blocks=[
            Bullets(findings, findings=True),
            *[Text(it, notice=True) for it in cautions],
            *pictures[:1],
            *blocks.estimates(summary, "results"),
            Bullets([it for it in summary.attrs["notes"] if it not in provenance(run)]),
            *pictures[1:],
            Heading("Checks"),
            *blocks.checks(run, anchor, said=[*findings, *summary.attrs["warnings"]]),
            Picture(pit(run), "A calibrated fit stays within the band."),
            Picture(ranks(run), "Chains that agree are level."),
            Heading("Methods"),
            *blocks.priors(run, anchor),
        ],
    )


def _comparisons(runs: dict[str, Run]) -> list[Section]:
    """One for each file that several runs share, if they can be compared."""
    shared: dict[str, dict[str, Run]] = {}
    for name, run in runs.items():
        table = without_covariates(run.table) if isinstance(run.table, Hosts) else run.table
        shared.setdefault(digest(table), {})[name] = run
    found = []
    for at, alike in enumerate(shared.values(), 1):
        if len(alike) > 1:
            try:
                content = blocks.comparison(compare(alike), "comparison")
            except InputError as error:
                content = [Text(str(error))]
            found.append(Section(f"comparison-{at}", f"Comparison of {', '.join(alike)}", content))
    return found
