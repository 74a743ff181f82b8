"""Figures, and the HTML report. Private: see `parabayes.__all__`."""
