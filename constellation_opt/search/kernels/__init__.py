"""The inner loops, compiled by numba. Importing a module here loads numba, so do it late."""
