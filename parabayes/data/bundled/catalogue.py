"""The bundled tables, and the figures that the papers printed.

Listing them imports neither NumPy nor pandas, so each entry names its reader in a string.
"""

import io
import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING

from parabayes._errors import InputError
from parabayes.data.bundled.dataset import PICHON_1975, PICHON_1980, Dataset, bundled_file
from parabayes.data.bundled.published_figures import PUBLISHED as PUBLISHED

if TYPE_CHECKING:
    import pandas as pd

    from parabayes.data.table import Table


class BundledText(io.StringIO):
    """A bundled table on its way to its reader."""

    def __init__(self, text: str, name: str) -> None:
        super().__init__(text)
        self.name = name


def _rows(text: Callable[[], str], keep: Callable[[str], bool]) -> Callable[[], str]:
    def chosen() -> str:
        header, *rows = text().splitlines(keepends=True)
        return "".join([header, *filter(keep, rows)])

    return chosen


_TAHITI = bundled_file("tahiti_counts.csv")
_TAHITI_SUMMARIES = bundled_file("tahiti_summaries.csv")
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


_VAIRAO_ERRATA = (
    "The mean of Vairao 1964 is printed as 22.37 in Table 1 and 22.97 in the text. Table 3's "
    "22.87 reproduces the estimates, and is the one bundled.",
    "The sd of Vairao 1950 is printed as 132.58, which its own classes rule out. It is kept, since "
    "the printed moments and Brass estimates rest on it.",
)

DATASETS = {
    "tahiti": Dataset(
        description="Microfilariae in 20 mm³ of blood: the carriers of 11 surveys in Tahiti",
        source=f"{PICHON_1980}, Tables 1 and 5",
        text=_rows(_TAHITI, lambda row: not row.startswith("Paea 1954")),
        summaries=_TAHITI_SUMMARIES,
        errata=_VAIRAO_ERRATA,
    ),
    "tahiti-all": Dataset(
        description="The same with Paea 1954, which the paper leaves out as unrepresentative",
        source=f"{PICHON_1980}, Tables 1 and 5",
        text=_TAHITI,
        summaries=_TAHITI_SUMMARIES,
        errata=_VAIRAO_ERRATA,
    ),
    "tahiti-summaries": Dataset(
        description="The printed summaries of the 11 surveys: positives, ones, mean and sd",
        source=f"{PICHON_1980}, Table 1 and text",
        text=_TAHITI_SUMMARIES,
        kind="summaries",
        reader="parabayes.data.counts.read:read_summaries",
        errata=_VAIRAO_ERRATA,
    ),
    "vairao": Dataset(
        description="Vairao before and after mass treatment, with its zeros",
        source=f"{PICHON_1980}, Tables 1 and 5, and text",
        text=_vairao,
        summaries=_VAIRAO_SUMMARIES,
        errata=_VAIRAO_ERRATA,
    ),
    "blood-volumes": Dataset(
        description="Carriers' counts in 20, 40 and 60 mm³; both Iripau samples are of one people",
        source=f"{PICHON_1980}, Table 4",
        text=bundled_file("blood_volume_counts.csv"),
        summaries=bundled_file("blood_volume_means.csv"),
        errata=(
            "The classes of Iripau 40 mm³ add up to 91, not the printed 93, and cannot reach the "
            "printed mean. They are left as scanned.",
        ),
    ),
    "ingestion": Dataset(
        description="Microfilariae taken up by mosquitoes in 8 experiments, with donors' densities",
        source=f"{PICHON_1975}, Annexes 1 and 3",
        text=bundled_file("ingestion_counts.csv"),
        errata=(
            "The frequencies of CP/R at 1 and 2 are garbled in the scan. 72 and 28 reproduce the "
            "printed number, total and sd, and are the ones bundled.",
            "The classes give an sd of 4.281 for AA/E (printed: 4.213), and totals of 10,484 for "
            "CP/N (10,483) and 18,104 for AP/K (18,094). They are left as scanned.",
        ),
    ),
    "ingestion-elsewhere": Dataset(
        description="Microfilariae taken up by three other vectors, partly in classes",
        source=f"Crans 1973 and Nicholas & Kershaw 1954, in {PICHON_1975}, Annexes 2 and 3",
        text=bundled_file("ingestion_elsewhere_counts.csv"),
    ),
    "simulated-hosts": Dataset(
        description="Simulated egg counts of 900 people, with their age and sex, in 15 villages",
        source="simulated by parabayes",
        text=bundled_file("simulated_hosts.csv"),
        truth={"k": 0.5, "sex[M]": 0.4, "mean_spread": 0.6, "peak_age": 12},
    ),
    "simulated-slides": Dataset(
        description="Simulated egg counts of 300 children: up to 3 days, with 2 slides a day",
        source="simulated by parabayes",
        text=bundled_file("simulated_slides.csv"),
        kind="slides",
        reader="parabayes.data.repeated.read:read_slides",
        truth={"mean": 6.0, "k": 0.4, "k_sample": 1.2, "k_slide": 5.0, "age": 0.15},
    ),
    "simulated-by-age": Dataset(
        description="Simulated surveys of all ages: two invented species at 24 sites",
        source="simulated by parabayes",
        text=bundled_file("simulated_by_age.csv"),
        kind="by-age",
        reader="parabayes.data.prevalence.by_age:read_by_age",
    ),
    "simulated-districts": Dataset(
        description="Simulated school surveys of those species in 24 districts, with populations",
        source="simulated by parabayes",
        text=bundled_file("simulated_districts.csv"),
        kind="districts",
        reader="parabayes.data.prevalence.districts:read_districts",
        truth={"simulated A": 1470111, "simulated B": 871939},
    ),
    "simulated-series": Dataset(
        description="Simulated prevalence at 5 sites over 5 years, with control from 2015",
        source="Simulated by parabayes from the model of Moshkovsky 1964",
        text=bundled_file("simulated_series.csv"),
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
