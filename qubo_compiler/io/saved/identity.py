"""Whether two calls of `solve` are the same, judged by their data as it is saved."""

from typing import Any

import numpy as np
from scipy import sparse

from qubo_compiler.compiled import Compiled
from qubo_compiler.io.saved.problems import problem_fields
from qubo_compiler.io.saved.runs import call_fields
from qubo_compiler.run import Run

# Another machine's round-off: as a share of a number, and of the largest in its array.
_RELATIVE, _OF_LARGEST = 1e-11, 1e-14


def difference(one: Run, other: Run) -> str | None:
    """What differs, in words, leaving aside the effort: rounds, time, tolerance and pool."""
    if not _same(problem_fields(one.problem), problem_fields(other.problem)):
        return "another model"
    sizes = [
        run.source.num_variables if isinstance(run.source, Compiled) else None
        for run in (one, other)
    ]
    if sizes[0] != sizes[1]:
        return "another compiled form of this model"
    first, second = call_fields(one), call_fields(other)
    differing = [key for key in first if not _same(first[key], second[key])]
    return f"a call that differs in its {' and '.join(differing)}" if differing else None


def _same(one: Any, other: Any, key: str = "") -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        # A regression's remainder is round-off itself.
        keys = (one.keys() | other.keys()) - {"mean_remainder"}
        return all(_same(one.get(key), other.get(key), key) for key in keys)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if not all(isinstance(x, np.ndarray | float) or sparse.issparse(x) for x in (one, other)):
        return bool(np.array_equal(one, other))
    if key == "root" and one.shape[1] == other.shape[1]:
        # Only RᵀR is determined by the data, and each entry only to the size of its columns.
        first, second = one.T @ one, other.T @ other
        sizes = np.sqrt(first.diagonal())
        return bool((abs(first - second) <= _RELATIVE * np.outer(sizes, sizes)).all())
    if np.shape(one) != np.shape(other):
        return False
    if sparse.issparse(one) or sparse.issparse(other):
        one, other = sparse.csr_array(one), sparse.csr_array(other)
        excess = abs(one - other) - _RELATIVE * abs(one)
        return bool((excess.data <= _OF_LARGEST * abs(one.data).max(initial=0)).all())
    one, other = np.asarray(one, float), np.asarray(other, float)
    # A bound of 1e20 says nothing of the round-off in the others.
    largest = 0 if key in ("lower", "upper") else abs(one[np.isfinite(one)]).max(initial=0)
    return bool(np.allclose(one, other, _RELATIVE, _OF_LARGEST * largest, equal_nan=True))
