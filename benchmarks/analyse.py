"""`analyse` on the tutorial's simulated survey, against one fit."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import PARABAYES, Measure, process

SURVEY = Path(__file__).parents[1] / "docs" / "survey.xlsx"


def measure() -> Iterator[Measure]:
    # So that nothing compiles later.
    process(PARABAYES, "classical", "truncated", "vairao", "--family", "sichel", repeats=1)
    one = process(PARABAYES, "fit", "truncated", "tahiti", "--seed", 1)
    with tempfile.TemporaryDirectory() as folder:
        took = process(PARABAYES, "analyse", SURVEY, "--out", folder, "--seed", 1, repeats=1)
    yield (
        f"`analyse docs/survey.xlsx` ({took:.0f} s), over the Tahiti `fit` ({one:.1f} s)",
        took / one,
        "≤ 8",
    )
