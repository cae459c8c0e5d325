"""A row that is convex and quadratic in the reals becomes linear rows, from the inside.

The row is a sum of squares. For `w` in [0, 1], `w − Σ gⱼ/4ʲ` is `w²` at `2ᴸ + 1` evenly spaced
points and above it in between, where `gⱼ` is the tent map applied `j` times (Yarotsky, 2017). It is
only pushed down, so `gⱼ ≤ min(2gⱼ₋₁, 2 − 2gⱼ₋₁)` is enough, and `L` real variables give `2ᴸ`
pieces. Every point that is left satisfies the row itself.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.program import IDENTITY, AffineMap, Program
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import activities_of, with_activities
from qubo_compiler.reductions.lowering.extension import Extension

# A square is then too high by at most 2.4e-7 of the square of its range.
LEVELS = 10
_MAX_SQUARES = 2_000


def linearise_convex_rows(program: Program) -> tuple[Program, AffineMap]:
    rows, activities = program.constraints, activities_of(program.constraints)
    curved = activities.holding(program.real) & (activities.degrees > 1)
    unsuited = curved & (activities.holding(~program.real) | (activities.degrees > 2))
    one_sided = np.flatnonzero(np.isinf(rows.lower) != np.isinf(rows.upper))
    candidates = np.setdiff1d(activities.owners[curved], activities.owners[unsuited])
    extension, found, count = Extension(program), {}, 0
    for row in np.intersect1d(candidates, one_sided).tolist():
        sign, limit = (
            (1.0, rows.upper[row]) if np.isinf(rows.lower[row]) else (-1.0, rows.lower[row])
        )
        excess = activities.take(np.array([row])).shifted(-limit).scaled(sign)
        if not (split := _as_squares(excess, program, _MAX_SQUARES - count)):
            continue
        roots, rest = split
        # No square of a hard row can be more than the rest leaves.
        room = np.inf if rows.soft[row] else -extension.reach(rest)[0][0]
        ends = np.clip(extension.reach(roots), *np.sqrt(max(room, 0.0)) * np.array([-1, 1]))
        if np.isfinite(ends).all() and (ends[0] < ends[1]).all():
            total = _squares(extension, roots, *ends).summed(len(roots)) + rest
            found[row], count = total.scaled(sign).shifted(limit).merged(), count + len(roots)
    if not found:
        return program, IDENTITY
    order, wide = np.arange(len(rows)), extension.widened()
    order[list(found)] = len(rows) + np.arange(len(found))
    activities = Polynomials.stacked([activities, *found.values()]).take(order)
    return extension.finished(
        replace(wide, constraints=with_activities(wide.constraints, activities))
    )


def _as_squares(
    form: Polynomials, program: Program, most: int
) -> tuple[Polynomials, Polynomials] | None:
    """Affine roots and a rest without products of reals, if `form = Σ root² + rest`."""
    curved = form.holding(program.real) & (form.degrees == 2)
    variables, ends = np.unique(form.variables[curved, :2], return_inverse=True)
    if len(variables) > most:
        return None
    matrix = np.zeros((len(variables),) * 2)
    np.add.at(matrix, tuple(ends.reshape(-1, 2).T), form.coefficients[curved] / 2)
    values, vectors = np.linalg.eigh(matrix + matrix.T)
    if values[0] < -1e-12 * values[-1] or values[-1] <= 0:
        return None
    kept = values > 1e-12 * values[-1]
    factor = (vectors[:, kept] * np.sqrt(values[kept])).T
    # Completing the squares keeps their ranges small when the centre is far from zero.
    linear = form.where(form.degrees == 1)
    slopes = linear.affine_part(program.size)[0][:, variables].toarray()[0]
    shifts = factor @ slopes / (2 * values[kept])
    left = slopes - 2 * shifts @ factor
    left[np.abs(left) < 1e-11 * np.abs(slopes).max()] = 0.0
    roots = Polynomials.of_linear(sparse.csr_array(np.vstack([factor, left]))).renumbered(variables)
    theirs = form.holding(np.isin(np.arange(program.size), variables))
    rest = form.where(~theirs) + roots.take(np.array([len(factor)]))
    return roots.take(np.arange(len(factor))).shifted(shifts), rest.shifted(-shifts @ shifts)


def _squares(extension: Extension, roots: Polynomials, lower: Floats, upper: Floats) -> Polynomials:
    spans = upper - lower
    tent = total = roots.shifted(-lower).scaled(1 / spans)
    share = tent
    for level in range(1, LEVELS + 1):
        last, ones = tent, np.ones(len(roots))
        tent = extension.variables(0.0, ones, False, lambda x, g=last: 1 - abs(2 * g(x) - 1))  # type: ignore[misc]
        extension.require(tent - last.scaled(2.0), "square")
        extension.require((tent + last.scaled(2.0)).shifted(-2.0), "square")
        total -= tent.scaled(0.25**level)
    return (total.scaled(spans**2) + share.scaled(2 * lower * spans)).shifted(lower**2)
