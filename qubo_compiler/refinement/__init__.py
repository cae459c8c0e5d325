"""Rounds: solve, re-centre, rescale and solve again."""
