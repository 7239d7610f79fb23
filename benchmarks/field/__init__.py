"""Public benchmarks of the field. Each has a module, its adapter, that translates its files.

An adapter's `run(args)` gives the solution in the benchmark's format, and figures that include
`value` and `bound`. It may have an `add_arguments(parser)` for flags of its own.
"""
