"""Compares the default method with other solvers: `python -m benchmarks.compare --help`."""
