"""Prior sensitivity by power-scaling (Kallioinen et al. 2024).

The priors that the user can replace are scaled together. The laws within a hierarchy are part of
the model, and stay as they are.
"""

import numpy as np

from parabayes._errors import listing
from parabayes._types import Floats
from parabayes.inference.results import Quantity, Results
from parabayes.inference.run import Run

SENSITIVE = 0.05
_POWERS = (1 / 1.01, 1.01)


def sensitivity_rows(run: Run, quantities: list[Quantity], interval: float) -> Results:
    from arviz_stats.base import array_stats

    def weights(group: str) -> list[Floats]:
        parts = [
            it.to_numpy().reshape(len(quantities[0].draws), -1)
            for it in run.idata[group].data_vars.values()
        ]
        total = np.hstack(parts).sum(axis=1)
        if np.ptp(total) < 1e-9:  # flat priors: no power changes anything
            return [np.full((1, len(total)), 1 / len(total))] * 2
        logs = [array_stats.power_scale_lw(total, alpha=power) for power in _POWERS]
        return [np.exp(it)[None] / np.exp(it).sum() for it in logs]

    results, decided, pulled = Results(interval), list[str](), list[str]()
    by_prior, by_data = weights("log_prior"), weights("log_likelihood")
    for it in quantities:
        # The measure is a distance between distributions, which a few huge draws would swamp.
        draws = np.log(it.draws) if it.median and it.draws.min() > 0 else it.draws
        if not (np.isfinite(draws).all() and np.ptp(draws) > 0):
            continue
        prior, data = (
            float(array_stats.power_scale_sense(draws[None], *pair, *_POWERS))
            for pair in (by_prior, by_data)
        )
        name = " ".join(
            filter(
                None,
                [it.name, it.group and f"of {it.group}", *map(str, filter(None, it.keys.values()))],
            )
        )
        note = ""
        if prior >= SENSITIVE:
            note = "the prior decides" if data < SENSITIVE else "prior and data both matter"
            (decided if data < SENSITIVE else pulled).append(name)
        labels = {"group": it.group, "of": it.name, **it.keys}
        results.add("prior_sensitivity", "bayes", prior, note=note, **labels)
        results.add("likelihood_sensitivity", "bayes", data, **labels)
    if decided:
        results.warnings.append(
            f"The prior decides {listing(decided)}: the data say little there. Report the prior, "
            "or try others."
        )
    if pulled:
        results.warnings.append(
            f"The answer depends on the prior for {listing(pulled)}: prior and data pull different "
            "ways. Refit with another --prior to see by how much."
        )
    if not decided and not pulled:
        results.notes.append(
            f"No headline figure is sensitive to the priors: all are below {SENSITIVE}."
        )
    return results
