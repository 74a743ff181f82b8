"""Many fits from one plan."""
