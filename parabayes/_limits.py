"""How much the package takes on. Each limit lies well above real use."""

from dataclasses import dataclass

from parabayes._errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    advice: str

    def enforce(self, amount: float, where: str) -> None:
        """Refuse an amount past the limit. `where` starts the message."""
        if amount > self.most:
            raise InputError(
                f"{where}: {amount:,.0f} is past the limit of {self.most:,} {self.unit}. "
                + self.advice
            )


_TALLY = "A frequency table, with columns count and frequency, holds any number of hosts."

FILE_BYTES = Limit(500_000_000, "bytes in a file", _TALLY)
WORKBOOK_BYTES = Limit(500_000_000, "bytes in an unpacked workbook", "Save the sheet as CSV.")
CELLS = Limit(100_000_000, "cells in a table", "Delete the rows and columns that are not data.")
WORKBOOK_CELLS = Limit(
    20_000_000, "cells in a sheet", "Delete stray cells far from the table, or save it as CSV."
)
COLUMNS = Limit(20_000, "columns", "Give the table one row for each group and count.")
GROUPS = Limit(50_000, "groups", "Does the column name hosts? Choose another with --column.")
LARGEST_COUNT = Limit(1_000_000_000, "for a count", "If it is a code, declare it with --missing.")
LARGEST_NUMBER = Limit(10**12, "for any number", "If it is a code, declare it with --missing.")
DRAWN_VALUES = Limit(250_000_000, "draws × parameters", "Ask for fewer --draws or --chains.")
COEFFICIENTS = Limit(
    200, "coefficients", "A column with many levels suits a random term, as in (1|school)."
)
HOSTS_WITH_COVARIATES = Limit(5_000_000, "hosts under a formula", "Fit a part, with --where.")
STRATA = Limit(10_000, "points × strata", "Shorten the lists of --at, or merge strata.")
