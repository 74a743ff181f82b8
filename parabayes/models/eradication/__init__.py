"""Moshkovsky's dynamics: their theory, and their fit to surveys."""
