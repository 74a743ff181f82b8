"""What follows from the paper's printed parameters, since its counts are not public."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc

from parabayes._numbers import figure, percent
from parabayes._types import Floats
from parabayes.data.bundled.catalogue import published
from parabayes.inference.counts.planning import CarrierLaw
from parabayes.models.families import family_named
from parabayes.models.families.negative_binomial import NEGATIVE_BINOMIAL
from parabayes.models.families.sichel import from_grenfell
from parabayes.report.document import Finding
from parabayes.studies import printed, verdicts

_ROUNDING = 0.02
"""How far two figures of p(0) may differ for the rounding of the printed parameters alone."""


def law_of(fit: Any) -> CarrierLaw:
    """From printed parameters, as one draw."""
    family = family_named(fit.get("family", "nb"))
    mean, *shapes = (
        (fit["mean"], fit["k"])
        if family.gamma
        else from_grenfell(fit["xi"], fit["alpha"], fit["gamma"])
    )
    return CarrierLaw(family, np.log([[mean]]), tuple(np.array([[it]]) for it in shapes))


def zeros(law: CarrierLaw, negative: Any, ratio: Any = 1.0, volume_law: str = "shared") -> Floats:
    """Equation 15's p(0). An efficiency is a ratio below 1, under the shared law."""
    return np.asarray(1 - (1 - negative) * law.detection_at(ratio, volume_law))


def below(law: CarrierLaw, concentration: Any) -> Floats:
    """The share of a negative binomial's carriers whose concentration is lower."""
    [k] = law.shapes
    return np.asarray(gammainc(k, k * concentration / law.mean()))


def pondicherry() -> dict[str, CarrierLaw]:
    """The two fits of Fig. 4."""
    tables = {"complete": "grenfell-complete", "truncated": "grenfell-fits"}
    return {name: law_of(published(it).iloc[0]) for name, it in tables.items()}


def example() -> tuple[CarrierLaw, float]:
    """The law and the σ(0) of Fig. 5."""
    given = printed.in_text("true-negatives")
    return law_of(given), given["true negative"]


def printed_fits() -> pd.DataFrame:
    """Each truncated fit's sampling zeros p′(0), and the zeros and mean that its σ(0) implies."""
    rows = []
    for it in published("grenfell-fits").to_dict("records"):
        law, negative = law_of(it), it["true_negative"]
        implied = zeros(law, 0), zeros(law, negative), (1 - negative) * law.mean()
        rows.append([it["survey"], law.family.title, negative, *(each.item() for each in implied)])
    names = ["published σ(0)", "recomputed p′(0)", "implied p(0)", "implied mean"]
    return pd.DataFrame(rows, columns=["survey", "family", *names])


def complete_fits(truncated: pd.DataFrame) -> pd.DataFrame:
    """The non-truncated negative binomials, beside what the `printed_fits` of that law imply."""
    fits = published("grenfell-complete")
    other = truncated[truncated["family"] == NEGATIVE_BINOMIAL.title].set_index("survey")
    return pd.DataFrame(
        {
            "survey": it["survey"],
            "published mean": it["mean"],
            "mean by the truncated fit": other.loc[it["survey"], "implied mean"],
            "implied p(0)": zeros(law_of(it), 0).item(),
            "p(0) by the truncated fit": other.loc[it["survey"], "implied p(0)"],
        }
        for it in fits.to_dict("records")
    )


def consistency(truncated: pd.DataFrame, complete: pd.DataFrame) -> str:
    gap = truncated.groupby("survey")["implied p(0)"].agg(np.ptp).max()
    stated, implied = complete["published mean"], complete["mean by the truncated fit"]
    off = complete[(np.log(stated / implied).abs() > np.log(verdicts.MARGIN))]
    words = (
        "All fits to one survey should imply the share of zeros that was seen, and both negative "
        f"binomials its mean. The truncated fits agree on the zeros to within {gap:.3f}, which is "
        f"{'more than' if gap > _ROUNDING else 'what'} rounding allows. "
    )
    if off.empty:
        return words + "The non-truncated means agree with them."
    each = ", ".join(
        f"{figure(printed_mean, digits=3)} against {figure(mean, digits=3)} at {survey}"
        for survey, printed_mean, mean, *_ in off.to_numpy()
    )
    return words + f"The non-truncated means contradict them: {each}. So Table 1 is not consistent."


def figures() -> pd.DataFrame:
    """Those that the text gives for Fig. 4."""
    found = {}
    for name, law in pondicherry().items():
        found[f"skewness {name}"] = 2 / np.sqrt(law.shapes[0].item())
        found[f"low {name}"] = 100 * below(law, 0.25).item()
        found[f"high {name}"] = 100 * (1 - below(law, 1).item())
    return printed.worked("true-negatives", found)


def volume_against_efficiency() -> Finding:
    law, negative = example()
    unit, larger, shared, weaker = (
        zeros(law, negative, ratio, name).item()
        for ratio, name in [(1, "shared"), (10, "independent"), (10, "shared"), (0.1, "shared")]
    )
    return Finding(
        "A larger volume removes more false zeros than a higher efficiency does.",
        "Equation 15; Fig. 5",
        f"In its example, ten times the efficiency takes zeros from {percent(weaker)} to "
        f"{percent(unit)}, and ten times the volume on to {percent(larger)}. That rests on its law "
        f"of volume: Pichon's gives {percent(shared)}.",
        verdicts.follows(unit - larger > weaker - unit),
    )
