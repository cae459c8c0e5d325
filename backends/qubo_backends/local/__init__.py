"""Backends made of samplers from other libraries."""
