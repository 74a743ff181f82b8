"""Figures. Each function returns a Matplotlib figure, to show, change or save."""

from parabayes.report.figures.aggregation import k_density, k_forest
from parabayes.report.figures.burden import burden_bars, district_bars
from parabayes.report.figures.calibration import estimators, rank_ecdfs
from parabayes.report.figures.detection import concentration, nomogram, zeros_by_volume
from parabayes.report.figures.diagnostics import pit, ranks
from parabayes.report.figures.eradication import (
    effort_curve,
    eradication_paths,
    fitted_series,
    stochastic_extinction,
)
from parabayes.report.figures.frequencies import log_probit, rootogram
from parabayes.report.figures.ingestion import uptake
from parabayes.report.figures.maps import burden_maps
from parabayes.report.figures.prevalence import school_against_community
from parabayes.report.figures.regression import coefficient_forest, effect_curves, residual_bands
from parabayes.report.figures.repeated import host_totals, sampling_designs
from parabayes.report.figures.sites import prevalence_curve

__all__ = [
    "burden_bars",
    "burden_maps",
    "coefficient_forest",
    "concentration",
    "district_bars",
    "effect_curves",
    "effort_curve",
    "eradication_paths",
    "estimators",
    "fitted_series",
    "host_totals",
    "k_density",
    "k_forest",
    "log_probit",
    "nomogram",
    "pit",
    "prevalence_curve",
    "rank_ecdfs",
    "ranks",
    "residual_bands",
    "rootogram",
    "sampling_designs",
    "school_against_community",
    "stochastic_extinction",
    "uptake",
    "zeros_by_volume",
]  # fmt: skip
