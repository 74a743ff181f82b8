"""Inference for models of counts with formulas. Private."""
