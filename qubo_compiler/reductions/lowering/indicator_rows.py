"""An indicator constraint, held as the product `s·(a·x − b) ≤ 0`, becomes a big-M row."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.arrays import Ints
from qubo_backends.program.monomials import distinct_rows, falling
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import activities_of, with_activities


def linearise_indicators(program: Program) -> tuple[Program, AffineMap]:
    """Take each row whose products share a binary, one of whose values satisfies the row."""
    # Either bit of a lone product may be the condition.
    for pick in (np.maximum, np.minimum):
        if program.constraints.products:
            program = _with_big_m(program, _shared_binaries(program, pick))
    return program, IDENTITY


def _shared_binaries(program: Program, pick: np.ufunc) -> Ints:
    """For each row, a binary that is in every one of its products, or −1."""
    assert program.constraints.products
    terms = Polynomials.of_products(program.constraints.products)
    term, place = np.nonzero(np.append(program.binary, False)[terms.variables])
    pairs = np.column_stack([terms.owners[term], terms.variables[term, place]])
    first, which = distinct_rows(pairs)
    rows, binaries = pairs[first][np.bincount(which) == terms.lengths[pairs[first, 0]]].T
    shared = np.full(len(terms), -1)
    shared[rows] = binaries
    pick.at(shared, rows, binaries)
    return shared


def _with_big_m(program: Program, conditions: Ints) -> Program:
    at = np.flatnonzero(conditions >= 0)
    rows, conditions = program.constraints.selected(at), conditions[at]
    terms = activities_of(rows)
    is_condition = terms.variables == conditions[terms.owners, None]
    if_off = terms.where(~is_condition.any(axis=1))
    if_on = replace(terms, variables=falling(np.where(is_condition, -1, terms.variables))).merged()
    cases = Polynomials.stacked([if_off, if_on])
    least, greatest = np.reshape(cases.reach(program.lower, program.upper), (2, 2, -1))
    with np.errstate(invalid="ignore"):  # An open limit cannot be passed.
        misses = np.nan_to_num([greatest - rows.upper, rows.lower - least], posinf=np.inf)
    misses = misses.clip(min=0)
    free_if_off, free_if_on = misses.sum(axis=0) == 0
    # The most by which the case that matters can pass the upper limit, and the lower.
    big_m = np.where(free_if_off, misses[:, 1], misses[:, 0])
    found = np.flatnonzero((free_if_off | free_if_on) & np.isfinite(big_m).all(axis=0))
    if not len(found):
        return program
    # Each row keeps one side, and an equality's other side is appended.
    both = found[big_m[:, found].all(axis=0)]
    each = np.append(found, both)
    is_upper = np.append(big_m[0, found] > 0, np.zeros(len(both), bool))
    on = 1.0 * free_if_off[each]
    waived = Polynomials.of_variables(conditions[each]).scaled(1 - 2 * on).shifted(on)
    sides = cases.take(each + len(at) * free_if_off[each])
    sides += waived.scaled(np.where(is_upper, -big_m[0, each], big_m[1, each]))

    copies = rows.selected(both)
    copies = replace(copies, names=tuple(f"({name} from below)" for name in copies.names))
    every = program.constraints + copies
    changed = np.append(at[found], len(program.constraints) + np.arange(len(both)))
    lower, upper, order = every.lower.copy(), every.upper.copy(), np.arange(len(every))
    lower[changed[is_upper]], upper[changed[~is_upper]] = -np.inf, np.inf
    order[changed] = len(every) + np.arange(len(changed))
    activities = Polynomials.stacked([activities_of(every), sides]).take(order)
    every = with_activities(replace(every, lower=lower, upper=upper), activities)
    return replace(program, constraints=every)
