"""Linear predictors from formulas, for any model that takes them. Private."""
