"""Benchmarks. Run one from the checkout as `python -m tests.benchmarks.NAME`."""
