"""The bundled `simulated-series`, and the truth that it was simulated from."""

import numpy as np
from scipy.special import expit, logit

from parabayes._types import Draws
from parabayes.data.bundled.catalogue import DATASETS
from parabayes.data.eradication.series import Series
from parabayes.inference.eradication.analysis import EradicationAnalysis
from parabayes.models.eradication.model import EradicationModel
from parabayes.models.eradication.specification import Eradication

TRUTH = dict(DATASETS["simulated-series"].truth)
CONTROL_START = TRUTH.pop("control_start")

_SITES = ("Site A", "Site B", "Site C", "Site D", "Site E")
_TIMES = (2014, 2014.5, 2015, 2015.25, 2015.5, 2016, 2016.5, 2017, 2018, 2019)
_EXAMINED = 300
_SEED = 1964


def truth() -> Draws:
    """One draw. The sites are spaced evenly over the population of sites."""
    z = np.array([-1.28, -0.52, 0, 0.52, 1.28])
    start = expit(logit(TRUTH["start_prevalence"]) + TRUTH["start_spread"] * z[[1, 3, 0, 4, 2]])
    number = TRUTH["reproduction_number"] * np.exp(TRUTH["reproduction_spread"] * z)
    values = {**TRUTH, "site_start_prevalence": start, "site_reproduction_number": number}
    return {name: np.array([it]) for name, it in values.items()}


def simulated_series() -> Series:
    site = np.repeat(np.arange(len(_SITES)), len(_TIMES))
    design = Series(
        sites=_SITES,
        site=site,
        time=np.tile(_TIMES, len(_SITES)),
        examined=np.full(len(site), _EXAMINED),
        positive=np.zeros_like(site),
    )
    analysis = EradicationAnalysis(
        EradicationModel(Eradication(control_start=CONTROL_START), design)
    )
    return analysis.simulate(truth(), np.random.default_rng(_SEED))
