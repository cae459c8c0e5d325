"""Compile quadratic problems into small QUBOs, and solve them on any annealer."""
