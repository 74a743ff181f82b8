"""The model of repeated samples. Private."""
