"""Passes that remove what a backend or a strategy cannot take. `passes.py` lists them in order."""
