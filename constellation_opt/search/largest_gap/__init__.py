"""Methods for the largest gap, which try one level after another."""
