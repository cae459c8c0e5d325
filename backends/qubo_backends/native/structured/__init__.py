"""Kernels that anneal a `Program` as it is, with no encoding and no slack."""
