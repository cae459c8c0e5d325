"""A model with its constraints, as an LP file or a dimod CQM."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import replace

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_backends.program import Feature, Program, Rows
from qubo_backends.program.arrays import Ints
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import activities_of, resized, split_terms
from qubo_compiler.io.exchange.listing import spelt
from qubo_compiler.io.exchange.lp import signed
from qubo_compiler.problems.problem import Problem
from qubo_compiler.reductions.chain import Reduced
from qubo_compiler.reductions.lowering.passes import Consumer, lowered
from qubo_compiler.reductions.presolve.bounds import IMPLIED_BOUNDS

_CQM_TAKES = frozenset(Feature) - {Feature.DEFINITIONS, Feature.HIGHER_ORDER}
_LP_TAKES = _CQM_TAKES - {Feature.SOFT_ROWS}
# Names that some reader of LP files takes for a number or a heading.
_RESERVED = re.compile(
    r"(?i)[\d.]|inf|nan|e[\de]|(e|st|s\.t\.|end|free|sos|semis?|bounds?|gen(erals?)?|integers?|"
    r"bin(ary|aries)?|(min|max)(imi[sz]e|imum)?)$"
)


def to_cqm(problem: Problem) -> dimod.ConstrainedQuadraticModel:
    """A CQM is always minimised, so an objective to maximise is negated."""
    from qubo_backends.dwave import cqm_model

    program, names = _lowered(problem, _CQM_TAKES)
    if Feature.REAL_PRODUCTS in program.needs or cqm_model.has_squared_row_beyond_bits(program):
        raise InputError(
            "a CQM takes no product of real variables, and a squared soft constraint only on "
            "binaries. Export it as an LP file."
        )
    cqm, rows = cqm_model.to_cqm(program), program.constraints
    cqm.relabel_variables(dict(enumerate(names[at] for at in np.flatnonzero(program.movable))))
    for at in np.setdiff1d(_decisions(problem), np.flatnonzero(program.movable)):
        value = program.lower[at]
        cqm.add_variable("REAL", names[at], lower_bound=value, upper_bound=value)
    labels = _distinct(str(rows.names[int(label[:-2])]) for label in cqm.constraints)
    cqm.relabel_constraints(dict(zip(cqm.constraints, labels, strict=True)))
    return cqm


def to_lp(problem: Problem) -> list[str]:
    program, labels = _lowered(problem, _LP_TAKES)
    names, rows, cost = _distinct(map(_lp_name, labels)), program.constraints, program.objective
    multiplied_out = replace(cost, quadratic=cost.matrix, linear=cost.slope)
    terms = split_terms(multiplied_out, np.ones(program.size, bool))[1].scaled(problem.sign)
    shown = np.union1d(np.flatnonzero(program.movable), _decisions(problem))
    # Every variable is named in the objective, so that a reader keeps their order.
    slopes = problem.sign * cost.slope
    lines = ["Maximize" if problem.sign < 0 else "Minimize", " objective:"]
    lines += [f"{signed(slopes[at])} {names[at]}" for at in shown]
    lines += [*_products(terms.scaled(2.0), names, " / 2"), signed(problem.sign * cost(0 * slopes))]

    activities, equal = activities_of(rows), rows.lower == rows.upper
    senses = [("=", rows.lower, equal), (">=", rows.lower, ~equal), ("<=", rows.upper, ~equal)]
    sides = sorted(
        (int(row), sense, limits[row])
        for sense, limits, which in senses
        for row in np.flatnonzero(which & np.isfinite(limits))
    )
    lines.append("Subject To")
    row_names = _distinct(_lp_name(rows.names[row]) for row, _, _ in sides)
    for name, (row, sense, limit) in zip(row_names, sides, strict=True):
        terms = activities.take(np.array([row]))
        linear = terms.where(terms.degrees == 1)
        pairs = zip(linear.coefficients, linear.variables[:, :1].ravel(), strict=True)
        parts = [f"{signed(slope)} {names[at]}" for slope, at in pairs] or [f" 0 {names[0]}"]
        lines += [f" {name}:", *parts, *_products(terms, names, ""), f" {sense} {spelt(limit)}"]
    lines.append("Bounds")
    lines += [
        f" {spelt(program.lower[at])} <= {names[at]} <= {spelt(program.upper[at])}" for at in shown
    ]
    return [*lines, "General", *(f" {names[at]}" for at in shown if program.integer[at]), "End"]


def _decisions(problem: Problem) -> Ints:
    """The user's variables, less any that a definition gives."""
    return np.flatnonzero(~problem.lowering.program.defined[: len(problem.names)])


def _lowered(problem: Problem, takes: frozenset[Feature]) -> tuple[Program, list[Hashable]]:
    """With a name for each variable. One that the lowering replaced is tied to its replacement."""
    given, count = problem.lowering.program, len(problem.names)
    start = Reduced(given).then(*[IMPLIED_BOUNDS] * (not given.is_quadratic))
    consumer = Consumer(takes, in_bits=False, names=problem.names, approximates_reals=False)
    reduced = lowered(start, consumer)
    program, inverse = reduced.program, reduced.inverse
    if len(gone := np.flatnonzero(start.program.decisions[:count] & ~program.movable[:count])):
        ties = resized(sparse.eye_array(given.size), given.size, program.size) - inverse.matrix
        origin, names = inverse.origin[gone], [f"{problem.names[at]} value" for at in gone]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[gone], upper[gone] = given.lower[gone], given.upper[gone]
        rows = program.constraints + Rows.of(ties[gone], origin, origin, names)
        program = replace(program, lower=lower, upper=upper, constraints=rows)
    return program, [*problem.names, *(f"auxiliary.{at}" for at in range(count, program.size))]


def _products(terms: Polynomials, names: list[str], ending: str) -> list[str]:
    pairs = terms.where(terms.degrees == 2)
    lines = [
        f"{signed(slope)} {names[j]} {'^ 2' if i == j else f'* {names[i]}'}"
        for slope, (i, j) in zip(pairs.coefficients, pairs.variables[:, :2].tolist(), strict=True)
    ]
    return [" + [", *lines, f" ]{ending}"] if lines else []


def _lp_name(label: Hashable) -> str:
    """`x[ann,3]` becomes `x(ann,3)`, since square brackets mean products in this format."""
    name = re.sub(r"[^A-Za-z0-9_.,()]", "_", str(label).replace("[", "(").replace("]", ")"))[:240]
    if name.count("(") != name.count(")") or name.strip(",") != name:
        name = re.sub(r"[(),]", "_", name)
    return f"_{name}" if not name or _RESERVED.match(name) else name


def _distinct(names: Iterable[str]) -> list[str]:
    found: dict[str, None] = {}
    for at, name in enumerate(names):
        while name in found:
            name = f"{name}.{at}"
        found[name] = None
    return list(found)
