"""Inference that serves any model of linear predictors. Private."""
