"""A `Model` as it was written, so that it can be added to after loading."""

from collections.abc import Hashable
from math import prod
from typing import Any

import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.program.arrays import Ints
from qubo_backends.program.monomials import falling
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.io.labels import label_to_json
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.programs import (
    definitions_fields,
    map_fields,
    program_fields,
    read_definitions,
    read_map,
    read_program,
)
from qubo_compiler.io.saved.record import Record
from qubo_compiler.modelling import Model
from qubo_compiler.modelling.comparison import Claim, Comparison, Junction, Literal, Negation
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.labels import Axes, Labels, Shape
from qubo_compiler.modelling.operators import signatures
from qubo_compiler.modelling.statement import Constraint
from qubo_compiler.modelling.variables import KINDS, MAX_VARIABLES, Declaration, Variables
from qubo_compiler.problems.modelled import ModelProblem


def written_fields(model: Model) -> Fields:
    """The targets in use are numbered after the declared variables, as in a program."""
    variables, added = model.variables, model.constraints
    claims = [claim for each in added.values() for claim in (each.claim, each.when) if claim]
    used = [model.goal.used, *(each.used for claim in claims for each in _formulas_in(claim))]
    definitions = variables.definitions_of(np.concatenate(used))
    places = variables.in_order(definitions)[1]
    constraints = [
        {
            "name": name,
            "shape": each.shape,
            "axes": _axes_fields(each.axes),
            **_claim_fields(each.claim, places),
            "when": each.when and _claim_fields(each.when, places),
            "weights": each.weights,
            "squared": each.squared,
        }
        for name, each in added.items()
    ]
    return {
        "variables": _variables_fields(variables.declared),
        "definitions": definitions_fields(definitions.renumbered(places)),
        "targets": len(definitions),
        "objective": _formulas_fields(model.goal.renumbered(places)),
        "maximise": model.maximises,
        "constraints": constraints,
    }


def read_written(record: Record) -> Model:
    model = Model()
    model.variables = variables = _read_variables(record.part("variables"))
    _read_targets(record, variables)
    model.goal = _read_formulas(record.part("objective"), 1, variables.size)
    model.maximises = record.flag("maximise")
    for part in record.parts("constraints"):
        count = prod(shape := _read_shape(part))
        claim, when = _read_claim(part, count, variables.size), part.optional("when", part.part)
        weights, name = part.limits("weights", count), part.text("name")
        part.require((weights >= 0).all(), "weights", "are below zero")
        part.require(name and name not in model.constraints, "name", "is empty or repeated")
        model.constraints[name] = Constraint(
            claim,
            shape,
            _read_axes(part, shape),
            weights,
            part.flag("squared"),
            _read_claim(when, count, variables.size) if when else None,
        )
    return model


def _read_targets(record: Record, variables: Variables) -> None:
    first, count = variables.size, record.optional("targets", record.count) or 0
    record.require(count <= MAX_VARIABLES, "targets", "is out of range")
    definitions = read_definitions(record, "definitions", first + count)
    targets = np.arange(first, first + count)
    record.require(np.array_equal(definitions.targets, targets), "definitions", "are out of order")
    bounds = np.pad(variables.bounds[:, :first], [(0, 0), (0, count)])
    variables.define(definitions, np.array(definitions.bounded(*bounds))[:, first:])
    variables.targets.update(zip(signatures(definitions), targets.tolist(), strict=True))


def _formulas_in(claim: Claim) -> list[Formulas]:
    if isinstance(claim, Comparison | Literal):
        return [claim.formulas if isinstance(claim, Comparison) else Formulas(claim.value)]
    parts = claim.parts if isinstance(claim, Junction) else [claim.claim]
    return [formulas for part in parts for formulas in _formulas_in(part)]


def _claim_fields(claim: Claim, places: Ints) -> Fields:
    if isinstance(claim, Negation):
        return {"not": _claim_fields(claim.claim, places)}
    if isinstance(claim, Junction):
        return {
            "all" if claim.needs_all else "any": [_claim_fields(p, places) for p in claim.parts]
        }
    side = _formulas_fields(_formulas_in(claim)[0].renumbered(places))
    if isinstance(claim, Literal):
        return {"literal": side}
    return {"side": side, "lower": claim.lower, "upper": claim.upper}


def _read_claim(record: Record, count: int, size: int) -> Claim:
    if part := record.optional("not", record.part):
        return Negation(_read_claim(part, count, size))
    for key in ("all", "any"):
        if parts := record.optional(key, record.parts):
            return Junction(key == "all", tuple(_read_claim(part, count, size) for part in parts))
    if part := record.optional("literal", record.part):
        return Literal(_read_formulas(part, count, size).expanded)
    side = _read_formulas(record.part("side"), count, size)
    lower, upper = record.limits("lower", count), record.limits("upper", count)
    record.require((lower <= upper).all(), "lower", "is above its upper limit")
    return Comparison(side, lower, upper)


def _axes_fields(axes: Axes) -> list[Fields]:
    """A label that JSON cannot hold, such as a date, is kept as its text, which still finds it."""
    return [
        {
            "axis": at,
            "labels": list(map(_label_or_text, each.values, each.texts)),
            "name": None if each.name is None else str(each.name),
            "options": each.options,
        }
        for at, each in enumerate(axes)
        if each
    ]


def _label_or_text(label: Hashable, text: str) -> Any:
    try:
        return label_to_json(label)
    except InputError:
        return text


def _read_axes(record: Record, shape: Shape) -> Axes:
    axes: list[Labels | None] = [None] * len(shape)
    # Before version 3, only the last axis of a choice had labels.
    if options := record.texts("options"):
        record.require(shape[-1:] == (len(options),), "shape", "does not fit the rest")
        axes[-1] = Labels(options, options=True)
    for part in record.optional("axes", record.parts) or ():
        part.require((at := part.count("axis")) < len(shape), "axis", "is out of range")
        name = part.optional("name", part.text)
        axes[at] = Labels(part.labels("labels", shape[at]), name, part.flag("options"))
    return tuple(axes) if any(axes) else ()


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
        {"name": each.name, "kind": each.kind, "shape": each.shape, "axes": _axes_fields(each.axes)}
        for each in declared
    ]
    bounds = np.hstack([np.zeros((2, 0)), *([each.lower, each.upper] for each in declared)])
    return {"arrays": arrays, "bounds": bounds}


def _read_variables(record: Record) -> Variables:
    variables, bounds = Variables(restored=True), record.limits("bounds", 2, None)
    record.require((bounds[0] <= bounds[1]).all(), "bounds", "leave no value")
    for part in record.parts("arrays"):
        kind, shape = part.text("kind", KINDS), _read_shape(part)
        own = bounds[:, variables.size : variables.size + prod(shape)]
        fits = own.shape[1] == prod(shape)
        fits &= {"choice": bool(shape), "permutation": shape == shape[:1] * 2 != ()}.get(kind, True)
        part.require(fits, "shape", "does not fit the rest")
        variables.declare(part.text("name"), kind, shape, own, _read_axes(part, shape))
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
