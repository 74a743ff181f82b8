"""Probability: count families, priors and model specifications. Private: see `parabayes.__all__`."""
