"""One module for each of our five solvers, with `solve(job) -> Outcome`."""
