"""Studies that take many solves: cross-checks, the published runs and comparisons."""
