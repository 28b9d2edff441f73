"""Benchmarks of the methods and of the service. Each is run with `python -m benchmarks.NAME`."""
