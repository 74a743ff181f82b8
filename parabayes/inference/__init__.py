"""Sampling, saved runs, classical estimators, summaries and checks. Private: see `parabayes.__all__`."""
