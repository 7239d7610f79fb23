"""A compiled model as arrays: the type that the presolve, the search and the solvers share."""
