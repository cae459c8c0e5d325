"""Bits as moves: each column of `B` takes a point of whole numbers to a neighbouring one."""

from qubo_compiler.encoding.moves.moves import Moves
from qubo_compiler.encoding.moves.neighbourhood import Neighbourhood

__all__ = ["Moves", "Neighbourhood"]
