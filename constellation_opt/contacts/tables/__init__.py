"""A file of any kind as a table of cells that remembers where each came from."""
