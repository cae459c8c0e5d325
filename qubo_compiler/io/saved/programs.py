"""Programs, and the maps between their variables and the user's."""

from dataclasses import replace

import numpy as np

from qubo_backends import Products, RowKind
from qubo_backends.program import IDENTITY, AffineMap, Objective, Program, Rows
from qubo_compiler.io.labels import label_to_json
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.record import Record
from qubo_compiler.problems.problem import Lowering
from qubo_compiler.reductions.structure import find_structure


def rows_fields(rows: Rows) -> Fields:
    return {
        "names": [label_to_json(name) for name in rows.names],
        "matrix": rows.matrix,
        "lower": rows.lower,
        "upper": rows.upper,
        "kinds": rows.kinds,
        "weights": rows.weights,
        "squared": rows.squared,
        "units": rows.units,
        "products": _products_fields(rows.products),
    }


def read_rows(record: Record, size: int) -> Rows:
    count = len(names := record.labels("names"))
    limits = record.limits("lower", count), record.limits("upper", count)
    rows = Rows.of(record.matrix("matrix", count, size), *limits, names)
    if record.version == 1:
        return rows
    return replace(
        rows,
        kinds=record.ints("kinds", range(len(RowKind)), count).astype(np.int8),
        weights=record.limits("weights", count),
        squared=record.flags("squared", count),
        units=record.floats("units", count),
        products=_read_products(record, "products", count, size),
    )


def program_fields(program: Program) -> Fields:
    objective = program.objective
    return {
        "factor": objective.factor,
        "target": objective.target,
        "quadratic": objective.quadratic,
        "linear": objective.linear,
        "constant": objective.constant,
        "higher": _products_fields(objective.higher),
        "lower": program.lower,
        "upper": program.upper,
        "integer": program.integer,
        "rows": rows_fields(program.constraints),
        "permutations": [{"cells": cells} for cells in program.permutations],
    }


def read_program(record: Record) -> Program:
    linear, target = record.floats("linear", None), record.floats("target", None)
    size = len(linear)
    objective = Objective(
        factor=record.matrix("factor", len(target), size),
        target=target,
        quadratic=record.optional("quadratic", record.matrix, size, size),
        linear=linear,
        constant=record.number("constant"),
        higher=_read_products(record, "higher", 1, size),
    )
    lower, upper = record.limits("lower", size), record.limits("upper", size)
    record.require((lower <= upper).all(), "lower", "is above its upper bound")
    rows = read_rows(record.part("rows"), size)
    program = Program(objective, lower, upper, record.flags("integer", size), rows)
    if record.version == 1:
        # Its rows are flat. Those that typing would rescale stay so, as their weights are saved.
        typed = find_structure(program)[0]
        return typed if (typed.constraints.matrix != rows.matrix).nnz == 0 else program
    grids = [part.ints("cells", range(size), None, None) for part in record.parts("permutations")]
    record.require(all(len(cells) == len(cells.T) for cells in grids), "permutations", "is ragged")
    return replace(program, permutations=tuple(grids))


def map_fields(affine: AffineMap) -> Fields | None:
    return None if affine.matrix is None else {"origin": affine.origin, "matrix": affine.matrix}


def read_map(record: Record, key: str, outputs: int, inputs: int) -> AffineMap:
    if part := record.optional(key, record.part):
        return AffineMap(part.floats("origin", outputs), part.matrix("matrix", outputs, inputs))
    record.require(outputs == inputs, key, "is missing")
    return IDENTITY


def lowering_fields(lowering: Lowering) -> Fields:
    return {
        "program": program_fields(lowering.program),
        "readout": map_fields(lowering.readout),
        "convex_form": lowering.convex_form and program_fields(lowering.convex_form),
        "guessed_upper": lowering.guessed_upper,
    }


def read_lowering(record: Record, variables: int) -> Lowering:
    program = read_program(record.part("program"))
    convex_form = record.optional("convex_form", record.part)
    return Lowering(
        program=program,
        readout=read_map(record, "readout", variables, program.size),
        convex_form=read_program(convex_form) if convex_form else None,
        guessed_upper=record.optional("guessed_upper", record.flags, program.size),
    )


def _products_fields(products: Products | None) -> Fields | None:
    return None if products is None else vars(products)


def _read_products(record: Record, key: str, sums: int, size: int) -> Products | None:
    if (part := record.optional(key, record.part)) is None:
        return None
    variables = part.ints("variables", range(-1, size), None, None)
    coefficients = part.sparse("coefficients", sums, len(variables))
    part.require(coefficients.shape[1] == len(variables), "coefficients", "lacks columns")
    return Products(variables, coefficients)
