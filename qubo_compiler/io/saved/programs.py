"""Programs, and the maps between their variables and the user's."""

from dataclasses import replace

import numpy as np

from qubo_backends import Products, RowKind
from qubo_backends.program import IDENTITY, AffineMap, Objective, Program, Rows
from qubo_backends.program.definitions import NO_DEFINITIONS, Definitions, Operator
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.io.labels import label_to_json
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.record import Record
from qubo_compiler.problems.problem import Lowering
from qubo_compiler.reductions.chain import Step
from qubo_compiler.reductions.presolve.structure import find_structure

_LEAST_ARGUMENTS = {Operator.QUOTIENT: 2, Operator.LOOKUP: 2, Operator.INTERPOLATE: 3}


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
        "definitions": definitions_fields(program.definitions),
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
    definitions = read_definitions(record, "definitions", size)
    return replace(program, permutations=tuple(grids), definitions=definitions)


def definitions_fields(definitions: Definitions) -> Fields | None:
    if not definitions:
        return None
    arguments = definitions.arguments
    return {
        "targets": definitions.targets,
        "operators": definitions.operators,
        "whole": definitions.whole,
        "argument_starts": definitions.starts,
        "term_starts": arguments.starts,
        "variables": arguments.variables,
        "coefficients": arguments.coefficients,
    }


def read_definitions(record: Record, key: str, size: int) -> Definitions:
    """Compiled code follows these indices unchecked, so every one is checked here."""
    if (part := record.optional(key, record.part)) is None:
        return NO_DEFINITIONS
    count = len(targets := part.ints("targets", range(size), None))
    terms = len(coefficients := part.floats("coefficients", None))
    variables = part.ints("variables", range(-1, size), terms, None)
    arguments = Polynomials(_read_starts(part, "term_starts", None, terms), variables, coefficients)
    definitions = Definitions(
        targets,
        part.ints("operators", range(len(Operator)), count).astype(np.int8),
        _read_starts(part, "argument_starts", count + 1, len(arguments)),
        arguments,
        part.flags("whole", count),
    )
    least = np.array([_LEAST_ARGUMENTS.get(operator, 1) for operator in Operator])
    enough = definitions.counts >= least[definitions.operators]
    sides = np.sqrt(definitions.counts[definitions.operators == Operator.ASSIGNMENT] / 3)
    part.require(not (sides % 1).any(), "operators", "lack arguments")
    part.require(enough.all(), "operators", "lack arguments")
    defined_by, (readers, read) = np.full(size, -1), definitions.inputs
    defined_by[targets] = np.arange(count)
    is_acyclic = (defined_by >= 0).sum() == count and (defined_by[read] < readers).all()
    part.require(is_acyclic, "targets", "are out of order")
    return definitions


def _read_starts(record: Record, key: str, length: int | None, total: int) -> np.ndarray:
    starts = record.ints(key, range(total + 1), length)
    is_partition = starts[0] == 0 and starts[-1] == total and (np.diff(starts) >= 0).all()
    record.require(is_partition, key, "is out of order")
    return starts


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


def read_steps(record: Record) -> tuple[Step, ...]:
    return tuple(
        Step(step.text("name"), *map(step.count, ("variables", "rows", "non_zeros")))
        for step in record.optional("reductions", record.parts) or ()
    )
