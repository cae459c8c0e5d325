"""Fujitsu's Digital Annealer."""
