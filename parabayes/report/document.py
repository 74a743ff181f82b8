"""What a report is made of. Text is plain text throughout, and is escaped when it is written."""

from collections.abc import Iterator, Sequence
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
    notice: bool = False
    """Whether it is a warning."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    findings: bool = False
    """Whether they are the answer, and stand out."""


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
    across: str | tuple[str, ...] = "method"
    """The columns of a results table whose values are set side by side."""
    explained: bool = False
    """Whether each quantity has its line of explanation."""
    most: int = 600
    """Rows on the page. A table with more can be downloaded whole."""
    whole: pd.DataFrame | None = None
    """The table to download, where `frame` is a selection from it."""


@dataclass(frozen=True)
class Fold:
    """Blocks that stay closed until the reader opens them."""

    title: str
    blocks: Sequence["Block"]


type Block = Heading | Text | Bullets | Picture | Tabulation | Fold


def unfolded(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield from unfolded(block.blocks) if isinstance(block, Fold) else [block]


class Verdict(StrEnum):
    """The first three are about the world, and the others about the paper alone."""

    AGREES = "We agree"
    DISAGREES = "We disagree"
    UNDECIDED = "The data cannot decide"
    REPRODUCED = "We reproduce the arithmetic"
    FOLLOWS = "It follows from the paper's model"
    DOES_NOT_FOLLOW = "It does not follow"

    @property
    def is_routine(self) -> bool:
        """Whether it only confirms the paper's own working, so that its details can be folded."""
        return self in (Verdict.REPRODUCED, Verdict.FOLLOWS)


@dataclass(frozen=True)
class Finding:
    """A paper's claim beside what we find. The words and the verdict are computed."""

    claim: str
    where: str
    """The paper's section or table."""
    found: str
    verdict: Verdict
    other_data: str = ""
    """What the claim is judged on, if that is not the paper's own."""


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: Sequence[Block]
    findings: Sequence[Finding] = ()
    notice: str = ""
    """Shown above all else, as where a paper left no data."""
