"""The papers, redone."""

from collections.abc import Sequence
from importlib import import_module
from os import PathLike

import pandas as pd

from parabayes._arguments import choose_seed, require_choice
from parabayes._files import atomic, require_writable
from parabayes._text import csv_text
from parabayes.inference.jobs.folder import made_folder
from parabayes.inference.jobs.progress import say
from parabayes.inference.results import Results
from parabayes.report import blocks
from parabayes.report.document import Finding, Section, Tabulation, unfolded
from parabayes.report.html import render
from parabayes.studies.verdicts import RULES
from parabayes.studies.workbench import Workbench

STUDIES = ("tahiti", "true-negatives", "ingestion", "prevalence", "eradication")

_LEAD = (
    "Classic papers on parasite surveys, refitted as Bayesian models. Here is what each claims, "
    "and what we find. Every estimate and verdict is computed from the runs, which are saved "
    "beside this file with each table as CSV. The seed is {seed}."
)


def reanalyse(
    studies: str | Sequence[str] | None = None,
    out: str | PathLike[str] = "results",
    *,
    seed: int = 1,
    progress: bool = False,
) -> pd.DataFrame:
    """Write `report.html`, its tables as CSV and the saved runs into the folder `out`.

    `studies` are any of `tahiti`, `true-negatives`, `ingestion`, `prevalence` and `eradication`, by
    default all. Returns the leading estimates, with the verdicts in `attrs["notes"]`.
    """
    names = STUDIES if studies is None else (studies,) if isinstance(studies, str) else studies
    for name in names:
        require_choice("study", name, STUDIES)
    folder, chosen = made_folder(out), [it for it in STUDIES if it in names]
    require_writable(folder / "report.html")

    tell = say if progress else lambda _: None
    bench, sections = Workbench(choose_seed(seed), lambda run: tell(f"  sampling {run}")), []
    for at, name in enumerate(chosen, 1):
        tell(f"[{at}/{len(chosen)}] {name}")
        sections.append(import_module(f"parabayes.studies.{name.replace('-', '_')}").study(bench))
    tell(f"Writing {folder / 'report.html'}")
    for name, run in bench.runs.items():
        run.save(folder / f"{name}.nc")
    summaries = {name: blocks.summarised(run).assign(run=name) for name, run in bench.runs.items()}
    files = {
        "results.csv": _csv(pd.concat(summaries.values())),
        "verdicts.csv": _csv(_verdicts(sections)),
    }
    for section in sections:
        tables = [
            it
            for it in unfolded(section.blocks)
            if isinstance(it, Tabulation) and not it.frame.empty
        ]
        files |= {f"{_prefixed(it.name, section)}.csv": _csv(it.frame) for it in tables}
    files["report.html"] = render(
        "Parasite surveys, reanalysed", _LEAD.format(seed=seed), sections, RULES
    )
    for name, text in files.items():
        with atomic(folder / name) as temporary:
            temporary.write_text(text, "utf-8")
    return _headlines(bench, summaries, sections)


def _prefixed(name: str, section: Section) -> str:
    return name if name.startswith(section.name) else f"{section.name}-{name}"


def _csv(frame: pd.DataFrame) -> str:
    unused = [it for it in frame.columns[8:] if frame[it].isna().all()]
    return csv_text(frame.drop(columns=unused))


def _verdicts(sections: list[Section]) -> pd.DataFrame:
    return pd.DataFrame(
        {"study": section.name, **vars(it)} for section in sections for it in section.findings
    )


def _note(finding: Finding) -> str:
    data = f" Not the paper's data: {finding.other_data}." if finding.other_data else ""
    return f"- {finding.claim} {finding.verdict}.{data}"


def _headlines(
    bench: Workbench, summaries: dict[str, pd.DataFrame], sections: list[Section]
) -> pd.DataFrame:
    results = Results()
    for name, run in bench.runs.items():
        results.warnings += [f"{name}: {it}" for it in run.diagnostics.warnings]
        if name in (it.name for it in sections):
            rows = blocks.pooled(summaries[name], summaries[name]["quantity"].iloc[0])
            results.rows += [
                {str(key): it for key, it in row.dropna().items()} for _, row in rows.iterrows()
            ]
    for section in sections:
        results.notes += [f"{section.title}:"]
        results.notes += map(_note, section.findings)
    passed = all(run.diagnostics.passed for run in bench.runs.values())
    return results.frame(title="Parasite surveys, reanalysed", diagnostics={"passed": passed})
