"""Grenfell et al. 1990: many zero counts are true microfilaria-negatives, not missed by chance."""

from parabayes.studies.true_negatives.section import study as study
from parabayes.studies.true_negatives.worked import printed_fits as printed_fits
