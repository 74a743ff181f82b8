"""The figures that a report shows for each model."""
