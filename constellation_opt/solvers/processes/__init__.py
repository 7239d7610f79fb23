"""Solvers in child processes, which can be killed."""
