"""The "moves" strategy: large neighbourhood search in which each bit of a QUBO is one move.

Before the first round:

    flattening    products and soft rows become definitions, so that the rest sees linear rows
    start         first points, weights and multipliers
    sizes         how many trajectories share a job, and with what sub-QUBOs

In each round, which `search` runs and `trajectory` keeps the state of:

    neighbourhood the moves from the current solution (`permutations`, `routes`, `compound`)
    move_list     how moves are held, and which conflict
    merit         what they cost (`relaxed_rows`, `lagrangian`, `layers`, `maxima`, `earliest`)
    selection     which of them to offer
    subqubo       their QUBO
    batch         one job for all trajectories
    decoding      from its reads to the next solutions

`tuning` holds the constants.
"""

from qubo_compiler.solving.moves.search import MOVES, MOVES_THROUGH_DEFINITIONS

__all__ = ["MOVES", "MOVES_THROUGH_DEFINITIONS"]
