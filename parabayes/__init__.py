"""Bayesian analysis of parasite surveys."""
