"""The program: the one form of a problem that the compiler and every backend read.

`program.py` holds the type, whose parts are in `objective.py`, `rows.py` and `definitions.py`.
`rewriting.py` edits a program. `relaxation.py` bounds its cost, `certificates.py` checks that bound
or shows that there is none, and `conflict.py` explains infeasibility, all through `highs.py`. The
other files are the arithmetic on arrays and polynomials that those need.
"""

from qubo_backends.program.affine import IDENTITY, AffineMap
from qubo_backends.program.definitions import Definitions, Operator
from qubo_backends.program.features import Feature
from qubo_backends.program.objective import Objective
from qubo_backends.program.program import Program
from qubo_backends.program.rows import RowKind, Rows

__all__ = [
    "IDENTITY",
    "AffineMap",
    "Definitions",
    "Feature",
    "Objective",
    "Operator",
    "Program",
    "RowKind",
    "Rows",
]
