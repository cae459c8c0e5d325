"""Benchmarks, one module a topic. Run them with `python -m benchmarks [names] [--quick]`."""
