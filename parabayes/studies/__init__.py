"""One module or folder a paper: what to fit, and what to set beside it. Private."""
