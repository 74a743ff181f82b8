"""Pichon et al. 1980: microfilariae in blood follow a truncated negative binomial with k = 0.3."""

from parabayes.studies.tahiti.section import study as study
