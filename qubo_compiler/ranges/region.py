"""The region to search when the user gives no pilot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError, PrecisionWarning, parameter, warn
from qubo_backends.model import Floats
from qubo_backends.program import Program
from qubo_backends.program.arrays import MAX_DENSE_SIDE, Flags, inverse_or_one
from qubo_backends.program.axes import Axes, principal_axes
from qubo_backends.program.matrices import Matrix, compact, dense, diagonal, scaled, unit_columns
from qubo_backends.program.relaxation import lowest_point, relaxed_optimum, with_followers
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.locate import Locator, stay

# Bounds this many times wider than a safe range say nothing about where the optimum is.
_LOOSE = 32
# Once one variable's bounds are like that, the others count only if they beat a safe range.
_SAFE_WIDTH = 4
# With constraints it takes a relaxation to tell, which is worth its time only for bounds this wide.
_SUSPECT_WIDTH = 100
# Past this many variables, a relaxation or a decomposition takes most of the time of compiling.
_LARGE = 300


def located_region(program: Program, locate: Locator) -> Pilot:
    """Locate the optimum where that ignores no constraint, and otherwise stay within the bounds."""
    real = not program.discrete.any()
    if not (real and (program.bounded & program.movable).any()):
        return safe_region(program, locate)
    start = program.clip(np.zeros(program.size))
    if len(program.constraints):
        return _region_within_wide_bounds(program, start) or safe_region(program, locate)
    if _large_and_tightly_boxed(program, start) or not program.objective.is_convex:
        return safe_region(program, locate)
    axes = _axes(program, start, unit_columns(program.size, program.movable))
    if axes is None:
        return safe_region(program, locate)
    radius = axes.distance(program.objective.gradient(start))
    reach = radius * np.linalg.norm(axes.curved, axis=1)
    width = program.upper - program.lower
    needed = np.where(reach > 0, reach + np.abs(start), np.inf)
    loose = np.isinf(width) | (width > _LOOSE * needed)
    if (loose & program.bounded).any():
        loose |= width > _SAFE_WIDTH * needed
    if loose.any() and axes.curved.size:
        centre, deviation = locate(program.objective, start, axes.curved)
        pilot = Pilot.from_root(centre, deviation * axes.curved)
        margin = 4 * pilot.deviations
        if (centre - margin >= program.lower).all() and (centre + margin <= program.upper).all():
            return pilot
    return safe_region(program, locate, loose)


def safe_region(program: Program, locate: Locator = stay, loose: Flags | None = None) -> Pilot:
    """The bounds where there are two, and elsewhere a range that the curvature makes safe.

    Unbounded real variables follow the others, and only they are handed to `locate`.
    """
    objective, size = program.objective, program.size
    centre = program.clip(np.zeros(program.size))
    width = program.upper - program.lower
    free = ~program.bounded & ~program.integer
    half_open = (np.isinf(width) if loose is None else loose) & ~free
    boxed = program.movable & ~free & ~half_open

    free_axes = _axes(program, centre, unit_columns(size, free))
    if free_axes is None:
        return _region_from_relaxation(program, centre, boxed)
    leading = with_followers(objective, unit_columns(size, half_open), free_axes.curved)
    open_axes = _axes(program, centre, leading)
    if open_axes is None:
        return _region_from_relaxation(program, centre, boxed)

    in_rows = program.constraints.involved[free | half_open].any()
    feasible = lowest_point(program, np.zeros(program.size)) if in_rows else None
    leading = with_followers(objective, unit_columns(size, boxed), free_axes.curved)
    roots = [scaled(leading, columns=width[boxed] / 2)]
    if program.constraints.involved[free].any():
        locate = stay
    for axes, place in ((open_axes, stay), (free_axes, locate)):
        if axes.curved.size:
            centre, deviation = place(objective, centre, axes.curved)
            if feasible is not None and place is stay:
                deviation += stay(objective, feasible, axes.curved)[1]
            roots.append(deviation * axes.curved)
    if sparse.issparse(roots[0]):
        return Pilot.from_root(centre, compact(sparse.hstack(list(map(sparse.csr_array, roots)))))
    return Pilot.from_root(centre, np.hstack(roots))


def _axes(program: Program, centre: Floats, directions: Matrix) -> Axes | None:
    """Axes within `directions`, in the program's variables; None if curvature sets no range."""
    if not directions.shape[1]:
        return Axes(dense(directions), dense(directions))
    if directions.shape[0] * directions.shape[1] > MAX_DENSE_SIDE**2:
        return None
    objective = program.objective.substituted(centre, directions)
    if not objective.is_convex:
        return None
    axes = principal_axes(objective)
    if axes.ill_conditioned:
        warn(
            "the problem is so ill-conditioned that float64 may not determine its optimum. "
            "Centre a variable before taking its powers, drop nearly collinear columns, or set "
            f"{parameter('l2')}.",
            PrecisionWarning,
        )
    flat = directions @ axes.flat
    pushed = np.abs(program.constraints.matrix @ flat) > 1e-9 * abs(
        program.constraints.matrix
    ) @ np.abs(flat)
    # Away from the centre, other variables can give a flat direction a slope.
    quadratic = program.objective.quadratic
    if quadratic is not None and not program.objective.is_convex:
        pushed = np.vstack([pushed, np.abs(quadratic @ flat) > 1e-9 * abs(quadratic) @ abs(flat)])
    if axes.slopes_where_flat(objective) or pushed.any():
        return None
    return replace(axes, curved=directions @ axes.curved, flat=flat)


def _large_and_tightly_boxed(program: Program, start: Floats) -> bool:
    """Whether the diagonal alone shows that no bounds are loose, which saves finding the axes."""
    scale = inverse_or_one(np.sqrt(np.abs(program.objective.curvatures))) * program.movable
    least_reach = np.abs(program.objective.gradient(start) * scale).max() / 2 * scale
    tight = program.upper - program.lower <= _LOOSE * (least_reach + np.abs(start))
    return program.size > _LARGE and bool(tight.all())


def _region_within_wide_bounds(program: Program, centre: Floats) -> Pilot | None:
    """A region on the scale of the relaxation, if some bounds are far wider than that."""
    width = program.upper - program.lower
    widest = width[np.isfinite(width)].max(initial=0.0)
    if widest < _SUSPECT_WIDTH or program.size > _LARGE:
        return None
    point = relaxed_optimum(program)
    reach = 0.0 if point is None else np.abs(point - centre).max()
    if not 0 < _LOOSE * reach < widest:
        return None
    return Pilot.from_root(centre, diagonal(np.minimum(width / 2, reach)))


def _region_from_relaxation(program: Program, centre: Floats, boxed: Flags) -> Pilot:
    """Take a scale, and only a scale, from the relaxation."""
    point = relaxed_optimum(program)
    if point is None:
        unbounded = np.flatnonzero(program.movable & ~boxed)
        raise InputError(
            f"no range can be found for the variables at positions {unbounded[:8].tolist()}: "
            "they lack a bound, and the problem is unbounded, infeasible or not convex in them. "
            "Give them finite bounds."
        )
    reach = np.abs(point - centre)[~boxed].max() or 1.0
    spreads = np.where(boxed, (program.upper - program.lower) / 2, reach) * program.movable
    return Pilot.from_root(centre, diagonal(spreads))
