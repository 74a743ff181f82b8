"""Models of counts whose parameters follow formulas. Private."""
