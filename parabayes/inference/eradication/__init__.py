"""Fitting and forecasting Moshkovsky's dynamics."""
