"""From a file to cells, their layout and the roles of its columns."""
