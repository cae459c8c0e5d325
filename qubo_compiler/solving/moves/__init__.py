"""The strategy for whole numbers: bits as moves, multipliers for the other rows, in pieces."""

from qubo_compiler.solving.moves.search import MOVES

__all__ = ["MOVES"]
