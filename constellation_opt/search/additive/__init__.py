"""Methods for a cost that adds up: the sum of squared gaps, and linear terms."""
