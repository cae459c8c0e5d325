"""Reading text as a model, and looking at the result whatever its class."""

import io

import numpy as np

import qubo_compiler as qc


def read(text, **options):
    return qc.read_model(io.BytesIO(text.encode()), **options)


def by_name(problem, values):
    return np.array([values[name] for name in problem.names], float)


def rows(problem):
    return problem.lowering.program.constraints


def matrix(problem):
    return rows(problem).matrix.toarray().tolist()


def limits(problem):
    return np.transpose([rows(problem).lower, rows(problem).upper]).tolist()


def row_values(problem, point):
    products = rows(problem).products
    return rows(problem).matrix @ point + (products(point) if products else 0)


def is_feasible(problem, point):
    return not rows(problem).violations(np.asarray(point, float), 1e-9).any()


def bounds(problem):
    program = problem.lowering.program
    pairs = np.transpose([program.lower, program.upper]).tolist()
    return dict(zip(problem.names, pairs, strict=True))


def integers(problem):
    return {problem.names[at] for at in np.flatnonzero(problem.lowering.program.integer)}
