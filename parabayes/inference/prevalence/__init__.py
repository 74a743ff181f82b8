"""From school prevalence to the community, and to the number infected."""
