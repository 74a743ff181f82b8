"""Compiled numerical code, which knows nothing of labels. Private."""
