"""Studies of surveys simulated from a model and fitted again."""
