"""Reading text as a model, and looking at the result whatever its class or storage."""

import io

import numpy as np
from scipy import sparse

import qubo_compiler as qc


def read(text, **options):
    return qc.read_model(io.BytesIO(text.encode()), **options)


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def by_name(program, values):
    return np.array([values[name] for name in program.names], float)


def row_values(program, point):
    products = getattr(program.rows, "products", None)
    return program.rows.matrix @ point + (0 if products is None else products(point))


def bounds(program):
    return dict(zip(program.names, np.transpose(program.bounds).tolist(), strict=True))


def integers(program):
    return {name for name, whole in zip(program.names, program.integer, strict=True) if whole}


def limits(program):
    return np.transpose([program.rows.lower, program.rows.upper]).tolist()
