"""Checks of a run, and comparisons between runs. Private."""
