"""Whole commands, each against the Tahiti fit. Every one has run before, so nothing compiles."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import PARABAYES, Measure, process

FIELD = Path(os.environ.get("PARABAYES_SURVEYS", "surveys"))

FITS = {
    "`--family sichel`": (("truncated", "tahiti", "--family", "sichel"), "≤ 5"),
    "`--family poisson-lognormal`": (("truncated", "tahiti", "--family", "poisson-lognormal"), ""),
    "`fit ingestion ingestion`": (("ingestion", "ingestion"), "≤ 2"),
    "`fit prevalence` on Kenya": (("prevalence", FIELD / "kenya_malaria_by_age.csv"), "≤ 3"),
    "`fit eradication` on Kenya": (("eradication", FIELD / "kenya_malaria_series.csv"), "≤ 3"),
}


def _warm(*arguments: object, repeats: int = 3) -> float:
    process(PARABAYES, *arguments, repeats=1)
    return process(PARABAYES, *arguments, repeats=repeats)


def measure() -> Iterator[Measure]:
    helping, importing = _warm("--help"), process(sys.executable, "-c", "import pymc")
    yield f"`--help` ({helping:.2f} s), over `import pymc`", helping / importing, "≤ 0.3"
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "tahiti.nc")
        process(PARABAYES, "fit", "truncated", "tahiti", "--seed", 1, "--out", run, repeats=1)
        fit = process(PARABAYES, "fit", "truncated", "tahiti", "--seed", 1)
        yield f"`check`, over the Tahiti `fit` ({fit:.1f} s)", _warm("check", run) / fit, "≤ 1"
        for label, (arguments, target) in FITS.items():
            if isinstance(arguments[1], Path) and not arguments[1].exists():
                print(f"{label}: other people's data, see PARABAYES_SURVEYS.", file=sys.stderr)
                continue
            yield (
                f"{label}, over the same",
                _warm("fit", *arguments, "--seed", 1, repeats=1) / fit,
                target,
            )
        whole = process(PARABAYES, "reanalyse", "--out", folder, repeats=1)
        yield "`reanalyse`, over the same", whole / fit, "≤ 20"
