"""Constraint rows as penalties on the bits."""
