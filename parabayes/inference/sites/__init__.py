"""Inference from summaries of sites. Private."""
