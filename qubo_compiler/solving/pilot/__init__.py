"""A short classical look at a discrete program, before anything is sent.

`relaxation.py` solves its linear relaxation, and `diving.py` rounds that with the help of
`propagation.py`. `first_point.py` tries those in turn, within a budget, until a point is feasible.
"""

from qubo_compiler.solving.pilot.first_point import LinearPilot
from qubo_compiler.solving.pilot.relaxation import Budget, Vertex

__all__ = ["Budget", "LinearPilot", "Vertex"]
