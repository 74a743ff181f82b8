"""People infected, by age group, district, region and country."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from parabayes._arguments import choose_seed
from parabayes._errors import InputError, listing, warn
from parabayes._numbers import figure, percent
from parabayes._types import Bools, Floats
from parabayes.data.prevalence.boundaries import MOST_NAMED
from parabayes.data.prevalence.by_age import AGES, about, label
from parabayes.data.prevalence.districts import Districts, read_districts, require_shares
from parabayes.inference.prevalence.sources import Basis, Regressions, basis_of
from parabayes.inference.prevalence.totals import (
    Places,
    Posterior,
    Totals,
    classical_totals,
    posterior_totals,
    with_all_ages,
)
from parabayes.inference.results import COLUMNS, INTERVAL, NUMBERS, Results, tails
from parabayes.models.prevalence.forms import FORMS

LEVELS = ("district", "region", "country")
_ON_FLOOR, _RARE = 0.5, 1e-4
"""A curve's floor matters from this share of the total, unless it is below this prevalence."""
_KEYS = ("species", "age_group", "level")
_QUANTITIES = ("infected", "prevalence", "school_only_bias", "aggregation_bias")


def burden(
    run: Any,
    districts: Any,
    *,
    age_shares: Any = None,
    growth: float | None = None,
    years: float | None = None,
    form: str | None = None,
    threshold: float | None = None,
    interval: float = INTERVAL,
    seed: int | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Prevalence and the number infected, from districts' school surveys, as a results table.

    `run` is a prevalence run or its path; or, with their `form`, a table of published coefficients.
    `districts` is what `read_districts` takes, and further keywords say how to read it.
    `age_shares` are the population's preschool, school and adult shares, for districts that give
    none. Populations are projected by `growth` a year for `years`. The classical rule's `threshold`
    and the `seed` are the run's unless given.

    A row with no `group` is a national figure, from data aggregated at its `level`. A row with a
    `group` is that district's or region's, from district data.
    """
    results = Results(interval)
    table = read_districts(districts, **reading)
    people = table.population[:, None] * _shares(table, age_shares, results)
    people *= _projection(growth, years, results)
    basis = basis_of(run, form, threshold, len(set(table.district)))
    if seed is not None and basis.seed is None:
        raise InputError("--seed does not apply to coefficients, from which nothing is drawn.")
    seed = basis.seed if seed is None else choose_seed(seed)
    names = list(dict.fromkeys(table.species))
    regressions = basis.matched(names, table.source)

    parts: list[pd.DataFrame] = []
    for name in names:
        rng = np.random.default_rng([seed or 0, zlib.crc32(name.encode())])
        species = _Species.of(name, table, people, regressions.get(name))
        parts += species.rows(basis.method, results, rng)
        results.warnings += species.warnings(basis)
    results.warnings[:0] = basis.warnings
    warn(dict.fromkeys(results.warnings))
    results.warnings[:0] = table.warnings
    results.notes[:0] = _explanation(basis, seed)
    results.notes += table.notes

    frame = _in_order(pd.concat(parts, ignore_index=True))
    equation = FORMS[basis.model.form].equation
    title = f"{table.source}: people infected, by {equation} from {basis.source}"
    frame.attrs = results.frame(**{**basis.labels, "title": title}).attrs
    return frame


@dataclass(frozen=True)
class _Species:
    name: str
    districts: Sequence[str]
    regions: Sequence[str]
    places: Places
    regressions: Regressions | None

    @classmethod
    def of(
        cls, name: str, table: Districts, people: Floats, regressions: Regressions | None
    ) -> "_Species":
        rows = np.array(table.species) == name
        region, regions = pd.factorize(np.array(table.region or [""] * len(rows))[rows])
        places = Places(table.examined[rows], table.positive[rows], people[rows], region)
        districts = np.array(table.district)[rows].tolist()
        return cls(name, districts, regions.tolist() if table.region else [], places, regressions)

    def rows(
        self, method: str, results: Results, rng: np.random.Generator
    ) -> Iterator[pd.DataFrame]:
        """Any warning about them is added to `results`."""
        places, interval, first = self.places, results.interval, dict[str, float]()
        curves = self.regressions.curves if self.regressions else None
        for step, level in enumerate(LEVELS):
            if level != "region" or self.regions:
                posterior = posterior_totals(places, curves, interval, rng) if curves else None
                if posterior and not step:
                    aggregated = posterior.aggregated
                    results.warnings += self._floor(posterior)
                found, bias = self._estimates(places, posterior, method, interval)
                people = places.sums(with_all_ages(places.people))
                for at, (name, totals) in enumerate(found.items()):
                    keys = {"method": name, "level": level}
                    yield self._frame(totals.whole, people.whole, [None], name != "observed", keys)
                    total = totals.whole[0, -1, 0]
                    if not step:
                        first[name] = total
                        yield from self._areas(totals, people, name, by_age=at == 0)
                        continue
                    pair = aggregated[[step, 0]] if name == "bayes" else (total, first[name])
                    yield self._ratio("aggregation_bias", _excess(*pair), interval, keys)
                for name, excess in bias.items():
                    keys = {"method": name, "level": level}
                    yield self._ratio("school_only_bias", excess, interval, keys)
            places = places.merged()

    def _floor(self, posterior: Posterior) -> list[str]:
        floor, total = posterior.floor.mean(), posterior.aggregated[0].mean()
        if floor < max(_ON_FLOOR * total, _RARE * self.places.people.sum()):
            return []
        return [
            f"{about(self.name)}the total rests on the form's intercept: with no schoolchild "
            f"infected anywhere it would still give {figure(floor, digits=3)} people, "
            f"{percent(min(floor / total, 1), 2)} of it. Compare the logistic-logit form, whose "
            "curve starts from 0."
        ]

    def warnings(self, basis: Basis) -> list[str]:
        if not self.regressions:
            return [f"{self.name} is not in {basis.source}, so it has school-only rows alone."]
        found = list(self.regressions.warnings)
        if (outside := self._outside()).any():
            least, most = map(percent, self.regressions.fitted)
            found.append(
                f"{about(self.name)}school prevalence is outside the range of the fitted sites "
                f"({least} to {most}), and so the curve is extrapolated, in "
                f"{listing(np.array(self.districts)[outside], MOST_NAMED)}."
            )
        return found

    def _outside(self) -> Bools:
        least, most = self.regressions.fitted if self.regressions else (0, 1)
        observed = self.places.positive / self.places.examined
        return np.asarray((observed < least) | (observed > most))

    def _estimates(
        self, places: Places, posterior: Posterior | None, method: str, interval: float
    ) -> tuple[dict[str, Totals], dict[str, Any]]:
        """Each method's totals, and by how much the school-only total exceeds its grand total."""
        observed = classical_totals(places, None, interval)
        school_only = observed.whole[0, -1, 0]
        found, bias = {}, {}
        if posterior:
            found["bayes"], bias["bayes"] = posterior.totals, _excess(school_only, posterior.whole)
        if self.regressions:
            found[method] = classical_totals(places, self.regressions.lines, interval)
            bias[method] = _excess(school_only, found[method].whole[0, -1, 0])
        return found | {"observed": observed}, bias

    def _areas(
        self, totals: Totals, people: Totals, method: str, *, by_age: bool
    ) -> Iterator[pd.DataFrame]:
        by_age &= method != "observed"
        if self.regions:
            keys = {"method": method, "level": "region"}
            yield self._frame(totals.regions, people.regions, self.regions, by_age, keys)
        keys = {"method": method, "level": "district"}
        frame = self._frame(totals.places, people.places, self.districts, by_age, keys)
        if method != "observed":
            outside = frame["group"].isin(np.array(self.districts)[self._outside()])
            frame.loc[outside & (frame["note"] == ""), "note"] = "extrapolated"
        yield frame

    def _frame(
        self,
        infected: Floats,
        people: Floats,
        groups: Sequence[str | None],
        by_age: bool,
        keys: dict[str, str],
    ) -> pd.DataFrame:
        """The `infected` and `prevalence` rows of some areas."""
        ages = [-1, *range(len(AGES))] if by_age else [-1]
        infected, people = infected[:, ages], people[:, ages, None]
        prevalence = infected / np.where(people > 0, people, np.nan)
        frame = pd.DataFrame(np.reshape([infected, prevalence], (-1, 4)), columns=NUMBERS)
        nobody = np.tile(people.ravel() == 0, 2)
        return frame.assign(
            quantity=np.repeat(_QUANTITIES[:2], people.size),
            group=np.tile(np.repeat(np.array(groups, object), len(ages)), 2),
            age_group=np.resize(np.array([*AGES, None])[ages], len(frame)),
            species=label(self.name),
            note=np.select(
                [nobody, frame["estimate"].isna(), frame["lower"].isna()],
                ["nobody of this age", "no classical fit", "boundary: no interval"],
                "",
            ),
            **keys,
        )

    def _ratio(
        self, quantity: str, ratio: Any, interval: float, keys: dict[str, str]
    ) -> pd.DataFrame:
        """`ratio` is a number, or draws of one."""
        figures = [ratio, np.nan, np.nan, np.nan]
        if np.ndim(ratio):
            figures = [np.median(ratio), np.nan, *np.quantile(ratio, tails(interval))]
        note = "no total to compare" if np.isnan(figures[0]) else ""
        note = "median" if np.isfinite(figures[-1]) else note
        labels = {"quantity": quantity, "group": None, "age_group": None, "note": note, **keys}
        return pd.DataFrame([figures], columns=NUMBERS).assign(species=label(self.name), **labels)


def _excess(value: Any, reference: Any) -> Any:
    return value / np.where(reference > 0, reference, np.nan) - 1


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    """National figures from district data, then from aggregated data; regions; districts."""
    frame = frame.astype(dict.fromkeys({*COLUMNS, *_KEYS} - {*NUMBERS}, "str"))

    def rank(column: str, order: Sequence[str]) -> Any:
        return pd.Index(order).get_indexer(pd.Index(frame[column]))

    national, level = frame["group"].isna(), rank("level", LEVELS)
    order = (
        ~national,
        np.where(national, level, -level),
        frame["age_group"].notna() & national,
        rank("quantity", _QUANTITIES),
        pd.factorize(frame["species"])[0],
        pd.factorize(frame["level"] + frame["group"])[0],
        rank("age_group", AGES),
    )
    return frame.iloc[np.lexsort(order[::-1])][[*COLUMNS, *_KEYS]].reset_index(drop=True)


def _shares(table: Districts, given: Any, results: Results) -> Floats:
    lacking = np.isnan(table.shares[:, 0])
    if given is not None:
        shares = require_shares(given)
        if not lacking.all():
            results.warnings.append(
                f"{table.source} has its own age shares. --age-shares was used only for rows that "
                f"lack them: {lacking.sum():,} of {len(lacking):,}."
            )
        return np.where(lacking[:, None], shares, table.shares)
    if lacking.any():
        names = dict.fromkeys(np.array(table.district)[lacking])
        raise InputError(
            f"{table.source} gives no age shares{'' if lacking.all() else ' for ' + listing(names)}"
            ". Add --age-shares 0.15,0.29,0.56, with your own population's figures, or the columns "
            "preschool, school and adult."
        )
    return table.shares


def _projection(growth: float | None, years: float | None, results: Results) -> float:
    if growth is None and years is None:
        return 1.0
    if not (isinstance(growth, Real) and isinstance(years, Real)):
        raise InputError("To project populations give both, as in --growth 0.028 --years 9.")
    if not abs(float(growth)) < 0.2:
        raise InputError(f"--growth is a rate a year, such as 0.028 for 2.8%, not {growth}.")
    if not abs(float(years)) <= 200:
        raise InputError(f"--years is the time since the census, such as 9, not {years}.")
    factor = math.pow(1 + growth, years)
    results.notes.append(
        f"Populations were projected by {percent(growth)} a year for {years:g} years "
        f"(× {factor:.4f}), with prevalence unchanged."
    )
    return factor


def _explanation(basis: Basis, seed: int | None) -> list[str]:
    notes = [
        "National figures rest on school data aggregated at their level, and those from districts "
        "are the ones to use. aggregation_bias is the relative change from them.",
        "observed gives every age the school prevalence. school_only_bias is its relative excess "
        "over a method's total, so that 0.2 means 20% too many.",
        f"{basis.method} is the classical estimate, whose interval carries sampling error but no "
        f"scatter between places. At or below {percent(basis.model.threshold)} in schools it takes "
        "the community to equal the school.",
    ]
    if seed is not None:
        notes.append(
            "bayes carries the regression's uncertainty, the scatter between places, each "
            f"district's sampling error, and chance in who is infected. Seed {seed}."
        )
    return notes
