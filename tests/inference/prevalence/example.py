"""A simulated country, whose truth is known: the source of the bundled example."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from parabayes._types import Draws, Floats, Ints
from parabayes.data.prevalence.by_age import AGES, SCHOOL, ByAge
from parabayes.inference.prevalence.curves import USUAL_SHARES, Curves, all_ages
from parabayes.inference.prevalence.replicates import draw_positives
from parabayes.models.prevalence.forms import FORMS

SPECIES = ("simulated A", "simulated B")

TRUTH: Draws = {
    "slope": np.array([[[0.9, 0.7], [0.8, 1.0]]]),
    "intercept": np.array([[[-0.7, -1.1], [-1.2, 0.3]]]),
    "scatter": np.array([[[0.1, 0.12], [0.08, 0.1]]]),
    "school_mean": np.array([[-0.4, -1.6]]),
    "school_spread": np.array([[1.2, 1.0]]),
}
"""One draw. A peaks in schoolchildren, as Ascaris does, and B in adults, as hookworm does."""


@dataclass(frozen=True)
class Country:
    surveys: pd.DataFrame
    districts: pd.DataFrame
    infected: dict[str, float]
    """The true total of each species, with `USUAL_SHARES` as the age shares."""


def simulate_country(
    rng: np.random.Generator,
    truth: Draws = TRUTH,
    *,
    form: str = "logistic-logit",
    sites: int = 24,
    children: int = 40,
    districts: int = 24,
    district_children: int = 300,
) -> Country:
    """Sites and districts are drawn alike. Numbers examined vary about those given."""
    names = SPECIES[: truth["slope"].shape[1]]

    def schools(places: int) -> tuple[Ints, Ints, Floats]:
        species, place = np.divmod(np.arange(len(names) * places), places)
        centre, spread = (truth[it][:, species] for it in ("school_mean", "school_spread"))
        return species, place, rng.normal(centre, spread)

    species, site, logit = schools(sites)
    examined = 1 + rng.poisson([29, children - 1, 49], (sites, len(AGES)))[site]
    design = ByAge(
        sites=tuple(f"site {at + 1:02}" for at in range(sites)),
        species=names,
        site_of=site,
        species_of=species,
        examined=examined,
        positive=0 * examined,
    )
    [positive] = draw_positives(FORMS[form], design, {**truth, "school_logit": logit}, rng)

    species, district, logit = schools(districts)
    logit = np.sort(logit.reshape(len(names), -1), axis=1)
    # Neighbours in the table are alike, so that regions differ, as real ones do.
    order = np.argsort(np.arange(districts) + rng.normal(0, districts / 5, logit.shape), axis=1)
    logit = np.take_along_axis(logit, order, axis=1).reshape(1, -1)
    [true] = all_ages(logit, Curves.of(FORMS[form], truth, species).place(logit, rng))
    population = np.round(rng.lognormal(12, 0.7, districts), -2)[district]
    tested = 1 + rng.poisson(district_children - 1, districts)[district]
    frame = pd.DataFrame(
        {
            "region": [f"region {1 + at * 4 // districts}" for at in district],
            "district": [f"district {at + 1:02}" for at in district],
            "species": np.array(names)[species],
            "examined": tested,
            "positive": rng.binomial(tested, true[:, SCHOOL]),
            "population": population.astype(np.int64),
        }
    )
    totals = np.bincount(species, population * (true @ USUAL_SHARES))
    return Country(
        replace(design, positive=positive).to_frame(),
        frame,
        dict(zip(names, totals.tolist(), strict=True)),
    )


def bundled_country() -> Country:
    """What `simulated-by-age` and `simulated-districts` hold."""
    return simulate_country(np.random.default_rng(2000))
