"""A `Model` as it was written, so that it can be added to after loading."""

from math import prod

import numpy as np

from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.programs import map_fields, program_fields, read_map, read_program
from qubo_compiler.io.saved.record import Record
from qubo_compiler.modelling import Comparison, Model
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.variables import KINDS, Declaration, Shape, Variables
from qubo_compiler.problems.modelled import ModelProblem


def written_fields(model: Model) -> Fields:
    constraints = [
        {
            "name": name,
            "shape": each.comparison.shape,
            "side": _formulas_fields(each.comparison.formulas),
            "lower": each.comparison.lower,
            "upper": each.comparison.upper,
            "weights": each.weights,
            "squared": each.squared,
        }
        for name, each in model.constraints.items()
    ]
    return {
        "variables": _variables_fields(model.variables.declared),
        "objective": _formulas_fields(model.goal),
        "maximise": model.maximises,
        "constraints": constraints,
    }


def read_written(record: Record) -> Model:
    model = Model()
    model.variables = variables = _read_variables(record.part("variables"))
    model.goal = _read_formulas(record.part("objective"), 1, variables.size)
    model.maximises = record.flag("maximise")
    for part in record.parts("constraints"):
        count = prod(shape := _read_shape(part))
        side = _read_formulas(part.part("side"), count, variables.size)
        lower, upper = part.limits("lower", count), part.limits("upper", count)
        part.require((lower <= upper).all(), "lower", "is above its upper limit")
        weights = part.limits("weights", count).reshape(shape)
        comparison = Comparison(variables, shape, side, lower, upper)
        model.add(comparison, name=part.text("name"), weight=weights, squared=part.flag("squared"))
    return model


def modelled_fields(problem: ModelProblem) -> Fields:
    return {
        "variables": _variables_fields(list(problem.arrays.values())),
        "program": program_fields(problem.program),
        "readout": map_fields(problem.readout),
        "maximise": problem.maximise,
    }


def read_modelled(record: Record) -> ModelProblem:
    variables = _read_variables(record.part("variables"))
    program = read_program(record.part("program"))
    readout = read_map(record, "readout", variables.size, program.size)
    return ModelProblem(variables, program, readout, record.flag("maximise"))


def _variables_fields(declared: list[Declaration]) -> Fields:
    arrays = [
        {"name": each.name, "kind": each.kind, "shape": each.shape, "options": each.options}
        for each in declared
    ]
    bounds = np.hstack([np.zeros((2, 0)), *([each.lower, each.upper] for each in declared)])
    return {"arrays": arrays, "bounds": bounds}


def _read_variables(record: Record) -> Variables:
    variables, bounds = Variables(restored=True), record.limits("bounds", 2, None)
    record.require((bounds[0] <= bounds[1]).all(), "bounds", "leave no value")
    for part in record.parts("arrays"):
        kind, shape, options = part.text("kind", KINDS), _read_shape(part), part.texts("options")
        own = bounds[:, variables.size : variables.size + prod(shape)]
        fits = own.shape[1] == prod(shape) and (not options or shape[-1:] == (len(options),))
        fits &= {"choice": bool(shape), "permutation": shape == shape[:1] * 2 != ()}.get(kind, True)
        part.require(fits, "shape", "does not fit the rest")
        variables.declare(part.text("name"), kind, shape, own, options)
    return variables


def _read_shape(record: Record) -> Shape:
    shape = tuple(record.raw("shape", list))
    record.require(all(type(each) is int and each >= 0 for each in shape), "shape", "is not one")
    return shape


def _formulas_fields(formulas: Formulas) -> Fields:
    parts = zip(("terms", "weights", "forms"), (formulas.terms, *formulas.squares), strict=True)
    return {
        key: {"starts": each.starts, "variables": each.variables, "values": each.coefficients}
        for key, each in parts
        if key == "terms" or formulas.forms is not None
    }


def _read_formulas(record: Record, count: int, size: int) -> Formulas:
    terms = _read_polynomials(record.part("terms"), count, range(-1, size), None)
    if record.raw("forms") is None:
        return Formulas(terms)
    forms = _read_polynomials(record.part("forms"), None, range(-1, size), None)
    record.require(forms.degree <= 1, "forms", "are not linear")
    weights = _read_polynomials(record.part("weights"), count, range(len(forms)), 1)
    return Formulas(terms, weights, forms)


def _read_polynomials(
    record: Record, count: int | None, allowed: range, degree: int | None
) -> Polynomials:
    values = record.floats("values", None)
    starts = record.ints("starts", range(len(values) + 1), None if count is None else count + 1)
    in_order = starts[0] == 0 and starts[-1] == len(values) and (np.diff(starts) >= 0).all()
    record.require(in_order, "starts", "are out of order")
    variables = record.ints("variables", allowed, len(values), degree)
    return Polynomials(starts, falling(variables), values)
