"""Community prevalence from school prevalence."""
