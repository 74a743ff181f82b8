"""Results in words: labels, findings, and tables laid out to be read. Private."""
