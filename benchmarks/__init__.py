"""Benchmarks and simulations. Run them with `python -m benchmarks`."""
