"""A program as the plain arrays that backends take."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends import ConstrainedModel
from qubo_compiler.program.program import Program


def constrained_model(program: Program, start: np.ndarray | None = None) -> ConstrainedModel:
    objective, rows, size = program.objective, program.rows, program.size
    quadratic = (size, size) if objective.quadratic is None else objective.quadratic
    squares = sparse.csr_array(objective.factor), objective.target
    return ConstrainedModel(
        lower=program.lower,
        upper=program.upper,
        integer=program.integer,
        linear=objective.linear,
        quadratic=sparse.csr_array(quadratic, dtype=float),
        constant=objective.constant,
        squares=squares if len(objective.target) else None,
        higher=objective.higher,
        rows=rows.matrix,
        row_lower=rows.lower,
        row_upper=rows.upper,
        kinds=rows.kinds,
        row_products=rows.products,
        row_weights=rows.weights if rows.soft.any() else None,
        squared=rows.squared if rows.soft.any() else None,
        permutations=program.permutations,
        start=start,
    )
