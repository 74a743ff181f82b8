"""Cells of text, and the numbers, classes, dates and units that they spell."""
