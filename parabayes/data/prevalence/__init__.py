"""Tables of prevalence by age and by district, and their readers."""
