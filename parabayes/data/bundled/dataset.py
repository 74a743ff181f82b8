"""What is known of a bundled table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files

PICHON_1975 = "Pichon, Prod'hon & Rivière 1975"
PICHON_1980 = "Pichon et al. 1980"


@dataclass(frozen=True, kw_only=True)
class Dataset:
    description: str
    source: str

    text: Callable[[], str]
    """Gives the table as CSV, which is a template for a user's own."""

    kind: str = "counts"

    reader: str = "parabayes.data.counts.read:read_counts"
    """The public reader of this kind of table."""

    summaries: Callable[[], str] | None = None
    """Gives the printed summaries that go with the table, as CSV."""

    errata: tuple[str, ...] = ()
    truth: Mapping[str, float] = field(default_factory=dict)
    """Of a simulated table: figures that it was made from, or that it should lead to."""


def bundled_file(name: str) -> Callable[[], str]:
    return partial((files(__package__) / "tables" / name).read_text, encoding="utf-8")
