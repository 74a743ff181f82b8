"""Probability: count families, priors and model specifications. Private."""
