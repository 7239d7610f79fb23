"""Measurements, which docs/benchmarks.md describes. Run each as `python -m benchmarks.NAME`."""
