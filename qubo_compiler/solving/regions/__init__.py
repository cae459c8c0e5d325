"""The strategy for a large QUBO with no constraints: large neighbourhood search.

`flips.py` states the model as changes to the current solution, and combines reads. `growth.py`
chooses a job's regions. `search.py` runs the rounds, and `tuning.py` holds the constants.
"""

from qubo_compiler.solving.regions.search import REGIONS

__all__ = ["REGIONS"]
