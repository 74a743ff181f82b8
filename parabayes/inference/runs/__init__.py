"""A finished fit, and its file."""
