"""Measurements of speed, memory and trust. `python -m benchmarks --help` lists them."""
