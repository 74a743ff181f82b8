"""One column of a table, and its values.

Each distinct text is parsed once, so a million rows cost little more than their few hundred
different counts.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes._types import Bools, Floats, Ints
from parabayes.data.reading.cells import numbers
from parabayes.data.reading.cells.grid import SPACES, Grid, Texts
from parabayes.data.reading.roles import quote


@dataclass(frozen=True, kw_only=True, eq=False)
class Column:
    grid: Grid
    header: str

    rows: "pd.Index"
    """Each row's name in messages."""

    codes: Ints
    """Each row's position in `texts`."""

    texts: Texts
    """The distinct cells in order of first appearance, without the spaces around them."""

    respaced: tuple[str, ...] = ()
    """The texts that were typed with different spaces around them."""

    decimal_marks: Callable[[], set[str]] = set
    """The decimal marks that the table's other numbers show."""

    labels: Mapping[str, str] = field(default_factory=dict)
    """What the texts stand for, in a file of Stata or the like."""

    unit: str = ""
    """As it stood in the cells, or in a row under the header."""

    step: float | None = None
    """What the figures should be multiples of: `--per-count`, in a column of counts."""

    @classmethod
    def of(cls, cells: Texts, grid: Grid, header: str) -> Self:
        codes, distinct = _factorize(cells, grid)
        typed = pd.Series(distinct, dtype="str")
        # An accent can be stored with its letter or after it, as macOS does.
        plain = typed.str.isascii().all()
        typed = typed if plain else typed.str.normalize("NFC")
        texts = trim(typed)
        respaced: tuple[str, ...] = ()
        if not (texts.equals(typed) and plain):
            respaced = tuple(texts[texts.duplicated() & ~typed.duplicated()].unique())
            merged, distinct = pd.factorize(texts)
            codes, texts = merged[codes], pd.Series(distinct)
        return cls(
            grid=grid, header=header, rows=cells.index, codes=codes, texts=texts, respaced=respaced
        )

    def take(self, kept: Bools) -> Self:
        """The column with only these rows."""
        codes, used = pd.factorize(self.codes[kept])
        texts = self.texts.iloc[used].reset_index(drop=True)
        return replace(self, rows=self.rows[kept], codes=codes, texts=texts)

    def respelled(self, texts: Iterable[str]) -> Self:
        """The column with another spelling for each text. Those that are now alike become one."""
        merged, distinct = pd.factorize(pd.Series(list(texts), dtype="str"))
        codes = self.codes if len(distinct) == len(merged) else merged[self.codes]
        return replace(self, codes=codes, texts=pd.Series(distinct))

    def labelled(self) -> Self:
        """The column with labels for its codes, but for the codes that `--missing` declares."""
        if not self.labels:
            return self
        declared = self.grid.reading.missing
        texts = [it if it in declared else self.labels.get(it, it) for it in self.texts.tolist()]
        return replace(self.respelled(texts), labels={})

    def where(self, text: int) -> str:
        """The file and the first row that holds one of the texts."""
        return f"{self.grid.source}, row {self.rows[int(np.argmax(self.codes == text))]}"

    def refuse(self, bad: Bools, complaint: str) -> None:
        """Raise an error about the first of the texts that is bad, if any is."""
        if bad.any():
            first = int(np.argmax(bad))
            text = self.texts.iloc[first]
            cell = quote(text) if text else "the empty cell"
            others = int(bad[self.codes].sum()) - 1
            raise InputError(
                f"{self.where(first)}: {cell} in column {quote(self.header)} {complaint}"
                + (f" The same goes for {others:,} more of its rows." if others else "")
            )

    def missing(self) -> Bools:
        """For each text, whether it stands for a missing value."""
        return numbers.is_missing(self.texts, self.grid.reading.missing)

    def values(self, *, whole: bool) -> Floats:
        """Each text's number, or NaN. `whole` says that the column should hold whole numbers."""
        point = numbers.parse(self.texts, ".")
        if numbers.matches(self.texts, "[^.,]*").all():
            return point
        comma = numbers.parse(self.texts, ",")
        stored = self.texts.isin(self.grid.stored_numbers).to_numpy(dtype=bool)
        if mark := self.grid.reading.decimal:
            return np.where(stored | (mark == "."), point, comma)
        two_ways = (abs(point - comma) > 0) & ~stored & ~self.missing()
        if two_ways.any() and self._decimal_mark(two_ways, whole, np.fmin(point, comma)) == ",":
            point = np.where(two_ways, comma, point)
        return np.where(np.isnan(point), comma, point)

    def numbers(self, *, whole: bool, optional: bool) -> Floats:
        """Each text's number. With `optional` a missing one is NaN; other text is refused."""
        missing = self.missing()
        if not optional:
            self.refuse(missing, "is a missing value, where a number is needed.")
        values = np.where(missing, np.nan, self.values(whole=whole))
        self.refuse(np.isnan(values) & ~missing, self.not_a("number"))
        self.enforce(limits.LARGEST_NUMBER, abs(values))
        if whole:
            self.refuse(values < 0, "is negative.")
            self.refuse(values % 1 > 0, "is not a whole number.")
        return values

    def not_a(self, what: str) -> str:
        """The complaint about text that cannot be read."""
        mark = self.grid.reading.decimal
        under = f" with --decimal {mark!r}" if mark else ""
        return f"is not a {what}{under}. If it marks a missing value, declare it with --missing."

    def enforce(self, limit: limits.Limit, values: Floats) -> None:
        if (past := values > limit.most).any():
            first = int(np.argmax(past))
            limit.enforce(values[first], self.where(first))

    def own_decimal_marks(self) -> set[str]:
        """The decimal marks that the column shows, in the numbers that were typed as text."""
        return numbers.decimal_marks(self.texts[~self.texts.isin(self.grid.stored_numbers)])

    def _decimal_mark(self, two_ways: Bools, whole: bool, lesser: Floats) -> str:
        """Settle texts such as 1,234, whose `lesser` reading is 1.234, or refuse them."""
        marks = self.own_decimal_marks() or self.decimal_marks()
        if len(marks) == 1:
            return marks.pop()
        if not marks and self.grid.delimiter == ",":
            # Commas between cells go with a decimal point. That leaves in doubt a whole number
            # with a point, and a quoted fraction.
            pointed = numbers.matches(self.texts, r".*\..*")
            if self.step is None:
                doubtful = pointed == whole
            elif self.step.is_integer():
                doubtful = pointed & (lesser % self.step > 0)
            else:
                doubtful = ~pointed & (lesser > 0.9 * self.step)
            two_ways = two_ways & doubtful
        self.refuse(
            two_ways,
            "may hold a decimal mark or a mark of thousands. Name the decimal mark with "
            "--decimal point or --decimal comma.",
        )
        return "."


def _factorize(cells: Texts, grid: Grid) -> tuple[Ints, "pd.Index"]:
    """Arrow has numbered the texts of a CSV file already, those above the table first."""
    above = len(grid.cells) - len(cells)
    whole = len(cells) and cells.index.equals(grid.cells.index[above:])
    if whole and isinstance(coded := grid.cells[cells.name].array, pd.Categorical):
        first = int(coded.codes[:above].max(initial=-1)) + 1
        if coded.codes[above:].min() == first:
            return np.subtract(coded.codes[above:], first, dtype=np.int64), coded.categories[first:]
    return pd.factorize(cells)


def trim(cells: Texts) -> Texts:
    """The cells without the spaces around them, invisible ones included."""
    return cells.astype("str").str.strip(SPACES)
