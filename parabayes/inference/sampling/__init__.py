"""From a PyMC model to draws that can be trusted."""
