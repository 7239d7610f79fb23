"""Methods for a packing: a linear cost, and rows that mostly say "at most one of these"."""
