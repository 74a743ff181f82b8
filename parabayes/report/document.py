"""What a report is made of. Text is plain text throughout, and is escaped when it is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Tabulation:
    """A table, which is also saved as `name`.csv.

    A results table is laid out with its methods side by side. Any other is shown as it is.
    """

    name: str
    frame: pd.DataFrame
    caption: str
    folded: bool = False
    """Closed until the reader opens it."""
    across: str = "method"
    """The column of a results table whose values are set side by side."""


type Block = Heading | Text | Bullets | Picture | Tabulation


class Verdict(StrEnum):
    AGREES = "We agree"
    PARTLY = "We agree in part"
    DISAGREES = "We disagree"
    UNDECIDED = "The data cannot decide"


@dataclass(frozen=True)
class Finding:
    """A paper's claim beside what we find. The words and the verdict are computed."""

    claim: str
    found: str
    verdict: Verdict


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: Sequence[Block]
    findings: Sequence[Finding] = ()
    notice: str = ""
    """Shown above all else, as where a paper left no data."""
