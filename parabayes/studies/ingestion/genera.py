"""Aedes and Culex apart. The paper suspects that sorting lost zeros of the first alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from parabayes._errors import listing
from parabayes.data.counts.grouped import trait
from parabayes.data.counts.table import Counts, group_totals, select_groups
from parabayes.inference.results import INTERVAL, tails
from parabayes.models.counts.specification import Complete, Truncated
from parabayes.report.document import Finding
from parabayes.studies import verdicts
from parabayes.studies.evidence import Difference, Interval
from parabayes.studies.laws import common_k, ml_fit
from parabayes.studies.printed import in_text


@dataclass(frozen=True)
class Genus:
    """By maximum likelihood, with one k for a genus's experiments."""

    name: str
    k: Interval
    positives_k: Interval
    positives_error: Difference
    heavy: tuple[str, ...]
    """The experiments whose mean is high enough for the paper to look at their zeros."""
    zeros: float
    expected: float
    """Zeros in those, under the geometric law with each one's mean."""

    @classmethod
    def of(cls, name: str, table: Counts) -> "Genus":
        species = zip(table.groups, trait(table, "species"), strict=True)
        table = select_groups(table, [group for group, it in species if it.startswith(name)])
        hosts = group_totals(table)
        mean = group_totals(table, table.low) / hosts
        heavy = mean > in_text("ingestion")["high mean"]
        return cls(
            name,
            common_k(ml_fit(Complete(), table))[0],
            *common_k(ml_fit(Truncated(), table)),
            tuple(np.array(table.groups)[heavy]),
            group_totals(table, table.high == 0)[heavy].sum(),
            (hosts / (1 + mean))[heavy].sum(),
        )

    @property
    def zeros_ratio(self) -> Interval:
        """Seen over expected. Zeros are rare here, so the interval is the Poisson's exact one."""
        ends = np.nan_to_num(gammaincinv([self.zeros, self.zeros + 1], tails(INTERVAL)))
        return Interval(*(np.r_[self.zeros, ends] / self.expected))

    @property
    def zeros_in_words(self) -> str:
        return (
            f"{' and '.join(self.heavy)} have {self.zeros:.0f} zeros where {self.expected:.0f} are "
            f"expected, a ratio of {self.zeros_ratio}."
        )


def table(*genera: Genus) -> pd.DataFrame:
    rows = [
        (genus.name, name, *it)
        for genus in genera
        for name, it in {
            "k": genus.k,
            "k, zeros set aside": genus.positives_k,
            f"zeros seen over expected, in {listing(genus.heavy)}": genus.zeros_ratio,
        }.items()
    ]
    return pd.DataFrame(rows, columns=["genus", "figure", "estimate", "lower", "upper"])


def whatever_the_species(genera: list[Genus], checks: pd.DataFrame) -> Finding:
    flagged = checks[checks["quantity"].str.startswith("ppp_") & (checks["note"] == "flagged")]
    where = flagged.assign(
        group=flagged["group"].fillna("the pooled counts"),
        name=flagged["quantity"].str.removeprefix("ppp_").str.replace("_", " "),
    ).groupby("group", sort=False)["name"]
    failed = ", ".join(f"{group} ({listing(names)})" for group, names in where)
    whole, cut = [it.k for it in genera], [it.positives_k for it in genera]
    return Finding(
        "The geometric law holds whatever the species.",
        "§4.1; §4.4; §7",
        "k is "
        + " and ".join(f"{it.k:3} for {it.name}" for it in genera)
        + f". With the zeros set aside it is {' and '.join(f'{it:3}' for it in cut)}. "
        + (f"The law fails checks in {failed}." if failed else "The law passes its checks."),
        verdicts.unless(
            verdicts.unanimous(
                verdicts.every(verdicts.about(k, 1) for k in analysis) for analysis in (whole, cut)
            ),
            misfit=bool(failed),
        ),
    )


def lost_aedes(aedes: Genus) -> Finding:
    return Finding(
        "Aedes are geometric but for a shortage of zeros, which sorting may have lost.",
        "§4.4a",
        f"{aedes.zeros_in_words} With the zeros set aside, Aedes's k is {aedes.positives_k:3}. The "
        "counts cannot show that sorting is the cause.",
        verdicts.every(
            [verdicts.within(aedes.zeros_ratio, high=1), verdicts.about(aedes.positives_k, 1)]
        ),
    )


def spared_culex(culex: Genus, aedes: Genus) -> Finding:
    gap = Difference.between(culex.positives_error, aedes.positives_error)
    departs = not culex.positives_k.holds(1)
    return Finding(
        "Culex, which is easy to sort, has the zeros that the geometric law expects.",
        "§4.4a",
        f"{culex.zeros_in_words} Its positives have a k of {culex.positives_k:3}"
        + (", a departure from the law that lost zeros cannot explain" if departs else "")
        + f". That differs from Aedes's by {gap:.2f}.",
        verdicts.about(culex.zeros_ratio, 1),
    )
