"""Sampling, saved runs, classical estimators, summaries and checks. Private."""
