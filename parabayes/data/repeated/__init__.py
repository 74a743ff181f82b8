"""Tables of several samples of each host, and their reader."""
