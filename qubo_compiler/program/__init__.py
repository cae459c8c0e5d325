"""The program: the one form that every later step reads."""

from qubo_compiler.program.affine import IDENTITY, AffineMap
from qubo_compiler.program.objective import Objective
from qubo_compiler.program.program import Program
from qubo_compiler.program.rows import Rows

__all__ = ["IDENTITY", "AffineMap", "Objective", "Program", "Rows"]
