"""One short module a paper: what to fit, and what to set beside it. Private."""
