"""Inference for the ingestion model."""
