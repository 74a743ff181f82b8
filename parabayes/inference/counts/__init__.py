"""Inference for the models of parasite counts. Private."""
