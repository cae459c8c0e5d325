"""Kernels that anneal a `ConstrainedModel` as it is, with no encoding and no slack."""
