"""The classical estimators for counts."""
