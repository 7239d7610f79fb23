"""Public benchmarks of the field. Each module translates one benchmark's files."""
