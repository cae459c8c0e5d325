"""The rows that the detectors read."""

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.matrices import scaled


def linear_rows(program: Program) -> tuple[sparse.csr_array, Floats]:
    """The matrix and the (2, rows) limits, with the fixed variables put in.

    A row that is soft, or has products, is empty here.
    """
    rows = program.constraints
    held = rows.matrix @ np.where(program.movable, 0.0, program.lower)
    matrix = scaled(rows.matrix.astype(float), ~rows.soft & ~rows.has_products, program.movable)
    return matrix, np.array([rows.lower, rows.upper]) - held
