"""Tables of prevalence over time, and their reader."""
