"""Figures, and the HTML report. Private."""
