"""Figures. `parabayes.plots` names the public ones."""
