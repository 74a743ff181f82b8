"""The complete model, for summaries of sites. Private."""
