"""Models of parasite counts. Private."""
