"""The bundled tables, and the figures that the papers printed.

Listing them imports neither NumPy nor pandas, so each entry names its reader in a string.
"""

import io
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from typing import TYPE_CHECKING

from parabayes._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from parabayes.data.table import Table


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


class BundledText(io.StringIO):
    """A bundled table on its way to its reader."""

    def __init__(self, text: str, name: str) -> None:
        super().__init__(text)
        self.name = name


def _file(name: str) -> Callable[[], str]:
    return partial((files(__package__) / "tables" / name).read_text, encoding="utf-8")


def _rows(text: Callable[[], str], keep: Callable[[str], bool]) -> Callable[[], str]:
    def chosen() -> str:
        header, *rows = text().splitlines(keepends=True)
        return "".join([header, *filter(keep, rows)])

    return chosen


_TAHITI = _file("tahiti_counts.csv")
_TAHITI_SUMMARIES = _file("tahiti_summaries.csv")
_VAIRAO_SUMMARIES = _rows(_TAHITI_SUMMARIES, lambda row: row.startswith("Vairao"))


def _vairao() -> str:
    """The two surveys whose numbers examined were printed, which gives their zeros."""
    header, *rows = _TAHITI().splitlines(keepends=True)
    lines = [header]
    for summary in _VAIRAO_SUMMARIES().splitlines()[1:]:
        group, positive, *_, examined = summary.split(",")
        classes = [row for row in rows if row.startswith(group)]
        period = classes[0].split(",")[1]
        lines += [f"{group},{period},0,{int(examined) - int(positive)}\n", *classes]
    return "".join(lines)


_PICHON_1975 = "Pichon, Prod'hon & Rivière 1975"
_PICHON_1980 = "Pichon et al. 1980"
_VAIRAO_ERRATA = (
    "The mean of Vairao 1964 is printed as 22.37 in Table 1 and 22.97 in the text. Table 3's "
    "22.87 reproduces the estimates, and is the one bundled.",
    "The sd of Vairao 1950 is printed as 132.58, which its own classes rule out. It is kept, since "
    "the printed moments and Brass estimates rest on it.",
)

DATASETS = {
    "tahiti": Dataset(
        description="Microfilariae in 20 mm³ of blood: the carriers of 11 surveys in Tahiti",
        source=f"{_PICHON_1980}, Tables 1 and 5",
        text=_rows(_TAHITI, lambda row: not row.startswith("Paea 1954")),
        summaries=_TAHITI_SUMMARIES,
        errata=_VAIRAO_ERRATA,
    ),
    "tahiti-all": Dataset(
        description="The same with Paea 1954, which the paper leaves out as unrepresentative",
        source=f"{_PICHON_1980}, Tables 1 and 5",
        text=_TAHITI,
        summaries=_TAHITI_SUMMARIES,
        errata=_VAIRAO_ERRATA,
    ),
    "tahiti-summaries": Dataset(
        description="The printed summaries of the 11 surveys: positives, ones, mean and sd",
        source=f"{_PICHON_1980}, Table 1 and text",
        text=_TAHITI_SUMMARIES,
        kind="summaries",
        reader="parabayes.data.counts.read:read_summaries",
        errata=_VAIRAO_ERRATA,
    ),
    "vairao": Dataset(
        description="Vairao before and after mass treatment, with its zeros",
        source=f"{_PICHON_1980}, Tables 1 and 5, and text",
        text=_vairao,
        summaries=_VAIRAO_SUMMARIES,
        errata=_VAIRAO_ERRATA,
    ),
    "blood-volumes": Dataset(
        description="Carriers' counts in 20, 40 and 60 mm³; both Iripau samples are of one people",
        source=f"{_PICHON_1980}, Table 4",
        text=_file("blood_volume_counts.csv"),
        summaries=_file("blood_volume_means.csv"),
        errata=(
            "The classes of Iripau 40 mm³ add up to 91, not the printed 93, and cannot reach the "
            "printed mean. They are left as scanned.",
        ),
    ),
    "ingestion": Dataset(
        description="Microfilariae taken up by mosquitoes in 8 experiments, with donors' densities",
        source=f"{_PICHON_1975}, Annexes 1 and 3",
        text=_file("ingestion_counts.csv"),
        errata=(
            "The frequencies of CP/R at 1 and 2 are garbled in the scan. 72 and 28 reproduce the "
            "printed number, total and sd, and are the ones bundled.",
            "The classes give an sd of 4.281 for AA/E (printed: 4.213), and totals of 10,484 for "
            "CP/N (10,483) and 18,104 for AP/K (18,094). They are left as scanned.",
        ),
    ),
    "ingestion-elsewhere": Dataset(
        description="Microfilariae taken up by three other vectors, partly in classes",
        source=f"Crans 1973 and Nicholas & Kershaw 1954, in {_PICHON_1975}, Annexes 2 and 3",
        text=_file("ingestion_elsewhere_counts.csv"),
    ),
    "simulated-by-age": Dataset(
        description="Simulated surveys of all ages: two invented species at 24 sites",
        source="simulated by parabayes",
        text=_file("simulated_by_age.csv"),
        kind="by-age",
        reader="parabayes.data.prevalence.by_age:read_by_age",
    ),
    "simulated-districts": Dataset(
        description="Simulated school surveys of those species in 24 districts, with populations",
        source="simulated by parabayes",
        text=_file("simulated_districts.csv"),
        kind="districts",
        reader="parabayes.data.prevalence.districts:read_districts",
        truth={"simulated A": 1470111, "simulated B": 871939},
    ),
    "simulated-series": Dataset(
        description="Simulated prevalence at 5 sites over 5 years, with control from 2015",
        source="Simulated by parabayes from the model of Moshkovsky 1964",
        text=_file("simulated_series.csv"),
        kind="series",
        reader="parabayes.data.eradication.series:read_series",
        truth={
            "control_start": 2015.0,
            "duration": 0.6,
            "reproduction_number": 0.85,
            "start_prevalence": 0.6,
            "scatter": 0.04,
            "reproduction_spread": 0.25,
            "start_spread": 0.4,
        },
    ),
}

PUBLISHED = {
    "tahiti-estimates": Dataset(
        description="w and k of each Tahiti survey by three methods, as printed",
        source=f"{_PICHON_1980}, Table 1",
        text=_file("published_tahiti_estimates.csv"),
        errata=(
            "Method C's k for Vairao 1950 is printed as 0.3583 (0.0899). Its own w gives 0.3683 "
            "(0.0911).",
            "Brass's k for Arue is printed as 0.3400, for 0.3420.",
        ),
    ),
    "tahiti-chi-squares": Dataset(
        description="The fit of k = 0.3, of the log-normal and of the log-series, as printed",
        source=f"{_PICHON_1980}, Tables 2 to 4 and text",
        text=_file("published_chi_squares.csv"),
        errata=(
            "The log-normal of Table 3 has a variance of 1.319 in log₁₀, about three times that of "
            "its own counts. Its poor fit follows from that.",
            "Table 2 expects 9.52, 5.73 and 3.53 hosts in the three classes from 301. Its own k "
            "and w give 9.59, 5.70 and 3.51.",
        ),
    ),
    "grenfell-fits": Dataset(
        description="Zero-truncated fits to three surveys whose counts are not public, as printed",
        source="Grenfell et al. 1990, Table 1",
        text=_file("published_grenfell_fits.csv"),
    ),
    "ingestion-estimates": Dataset(
        description="k of each feeding experiment by three methods, as printed",
        source=f"{_PICHON_1975}, Table 2",
        text=_file("published_ingestion_estimates.csv"),
        errata=(
            "k by moments for CP/E is printed as 0.934. Its own mean and sd give 0.793.",
            "The standard errors printed as 0.3750 (AP/R, moments), and 0.0234, 0.1249 and 0.1056 "
            "(AA/E, CP/E and AP/E, zero class), should be 0.3244, 0.2103, 0.1910 and 0.2137.",
        ),
    ),
    "efficiencies": Dataset(
        description="The efficiency of each method against maximum likelihood, as printed",
        source=f"{_PICHON_1980}, Table 6",
        text=_file("published_efficiencies.csv"),
        errata=(
            "At a mean of 128 and k = 0.1 the print has 23.8, 35.9 and 37.4, for 23.5, 35.5 and "
            "37.0.",
        ),
    ),
    "cameroon-prevalence": Dataset(
        description="National prevalence of five worms, in schoolchildren and modelled, as printed",
        source="Brooker, Donnelly & Guyatt 2000, Table 1, model-transcribed",
        text=_file("published_cameroon_prevalence.csv"),
    ),
    "cameroon-infected": Dataset(
        description="Thousands infected, from data at three levels of aggregation, as printed",
        source="Brooker, Donnelly & Guyatt 2000, Table 2, model-transcribed",
        text=_file("published_cameroon_infected.csv"),
    ),
    "eradication-efforts": Dataset(
        description="The effort v that eradication needs at each endemic level, as printed",
        source="Moshkovsky 1964, the table",
        text=_file("published_efforts.csv"),
        errata=("The level in the last row is printed as 99.9%, for 99.99%.",),
    ),
}


def load(name: str) -> "Table":
    """A bundled table. What is known to be amiss in it is in its `warnings`, and is not issued."""
    dataset = _entry(name, DATASETS)
    options = {"summaries": BundledText(dataset.summaries(), name)} if dataset.summaries else {}
    table: Table = pkgutil.resolve_name(dataset.reader)(
        BundledText(dataset.text(), name), **options
    )
    return table


def is_simulated(source: str) -> bool:
    return source in DATASETS and source.startswith("simulated-")


def published(name: str) -> "pd.DataFrame":
    """Figures as a paper printed them, errata included."""
    import pandas as pd

    return pd.read_csv(io.StringIO(_entry(name, PUBLISHED).text()))


def _entry(name: str, registry: dict[str, Dataset]) -> Dataset:
    if name not in registry:
        raise InputError(f"No bundled table is called {name!r}. Known: {', '.join(registry)}.")
    return registry[name]
