"""A binary model whose objective is to be as high as possible."""

from typing import Any

from qubo_backends.model import Floats
from qubo_compiler.problems.binary import BinaryProblem


class Maximised(BinaryProblem):
    """`bqm` holds the negated objective, for an annealer to minimise. Solutions show it as is."""

    maximise = True

    def objective(self, values: Floats) -> Any:
        return 0.0 - super().objective(values)
