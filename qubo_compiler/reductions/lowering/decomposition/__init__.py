"""Definitions as rows and auxiliaries, for a consumer that cannot evaluate them.

`steps.py` has the pass. `context.py` works out in which direction each target is pushed, and
`operators.py` writes each operator in the cheapest form that is exact for that direction.
"""

from qubo_compiler.reductions.lowering.decomposition.steps import decompose, unevaluable

__all__ = ["decompose", "unevaluable"]
