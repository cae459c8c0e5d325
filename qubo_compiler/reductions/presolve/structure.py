"""Record on each flat row the kind of structure that it is part of."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends import RowKind
from qubo_backends.program import IDENTITY, AffineMap, Program, Rows
from qubo_backends.program.matrices import row_of_each, scaled
from qubo_backends.structure import structure_of
from qubo_compiler.reductions.chain import Reduction


def find_structure(program: Program) -> tuple[Program, AffineMap]:
    """Type each flat row that has a known shape, and scale it to that kind's standard form."""
    rows = program.constraints
    flat = (rows.kinds == RowKind.LINEAR) & (np.diff(rows.matrix.indptr) > 1)
    if not (flat.any() and program.binary.any()):
        return program, IDENTITY
    # A kind describes a row as it is written, whichever of its binaries are fixed.
    lower, upper = np.where(program.binary, [[0.0], [1.0]], [program.lower, program.upper])
    found = structure_of(replace(program, lower=lower, upper=upper))
    flat &= abs(rows.matrix) @ ((lower == upper) & (lower != 0)) == 0
    counts, switches = np.zeros((2, len(rows)), bool)
    counts[found.groups.rows] = switches[found.indicators.rows[found.indicators.is_big_m]] = True
    counts, switches = flat & counts & (abs(rows.matrix) @ ~program.binary == 0), flat & switches

    first = np.append(rows.matrix.data, 1.0)[rows.matrix.indptr[:-1]]
    signs = np.where(np.isinf(rows.upper), -1.0, 1.0)
    rows = _divided(rows, np.select([counts, switches], [first, signs], 1.0))
    one_hot = counts & (rows.lower == 1) & (rows.upper == 1)
    named = [RowKind.ONE_HOT, RowKind.CARDINALITY, RowKind.SWITCH]
    kinds = np.select([one_hot, counts, switches], named, rows.kinds).astype(np.int8)
    permutations = list(program.permutations)
    declared = np.concatenate([np.zeros(0, int), *map(np.ravel, permutations)])
    for each in found.permutations:
        is_new = (kinds[each.rows] == RowKind.ONE_HOT).all()
        if is_new and each.is_complete and not np.isin(each.cells, declared).any():
            kinds[each.rows] = RowKind.PERMUTATION
            permutations.append(each.cells)
    typed = replace(rows, kinds=kinds)
    return replace(program, constraints=typed, permutations=tuple(permutations)), IDENTITY


def _divided(rows: Rows, divisors: np.ndarray) -> Rows:
    lower, upper = np.sort([rows.lower / divisors, rows.upper / divisors], axis=0) + 0.0
    matrix = scaled(rows.matrix)
    matrix.data /= divisors[row_of_each(matrix)]
    return replace(rows, matrix=matrix, lower=lower, upper=upper, units=rows.units * abs(divisors))


STRUCTURE = Reduction("finding structure", find_structure, decides=False)
