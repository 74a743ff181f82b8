"""Inference for repeated samples. Private."""
