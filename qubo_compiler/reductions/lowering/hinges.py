"""`max(0, t)` for a whole `t`, as the least value of a quadratic."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import plus_terms, widened
from qubo_compiler.reductions.lowering.extension import Formula


def plus_hinges(
    program: Program,
    forms: Polynomials,
    least: Floats,
    greatest: Floats,
    weights: Floats,
    formulas: list[Formula],
) -> Program:
    """Add `weight·max(0, t)` for each affine form `t`, which is whole and between these ends.

    With `r = t + 2s − 2v`, it is the least of `r(r + 1)/2 + 2v` over whole `s, v ≥ 0`: the first
    part is never below zero or `r`, and is `max(0, r)` for `r` from −1 to 1. So no strength above
    the weight is needed, and a side that reaches only one needs no variable. The best `s` and `v`
    are appended to `formulas`.
    """
    if not (count := len(forms)):
        return program
    tops = np.append(-least, greatest).clip(min=0) // 2
    used = np.flatnonzero(tops)
    places = (used % count, program.size + np.arange(len(used)))
    program = widened(program, tops[used])
    formulas.append(lambda x: (np.append(-forms(x), forms(x)).round().clip(min=0) // 2)[used])

    def new_variables(slack: float, violation: float) -> Polynomials:
        steps = np.where(used < count, slack, violation)
        return Polynomials.of_linear(sparse.csr_array((steps, places), (count, program.size)))

    residuals = forms + new_variables(2.0, -2.0)
    costs = (residuals * residuals + residuals).scaled(0.5) + new_variables(0.0, 2.0)
    return replace(program, objective=plus_terms(program.objective, costs.scaled(weights)))
