"""Start times, ranks and loads: variables that difference constraints settle once bits are set."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.structured import records
from qubo_backends.native.structured.records import Precedences, Records, filled
from qubo_backends.native.structured.submodels import count_in_rows
from qubo_backends.program import Operator, Program, Rows
from qubo_backends.program.definitions import NO_DEFINITIONS
from qubo_backends.program.rewriting import emptied, resized, widened
from qubo_backends.structure import structure_of

_log = logging.getLogger("qubo_backends.native")

_MOST_PASSES = 100


def as_precedences(model: Program) -> Program | None:
    """The model in rows alone, if they are precedences and the earliest times are the best."""
    targets, counts = model.definitions.targets, model.definitions.counts
    if (linear := without_maxima(model)) is None:
        return None
    model = linear
    found, timed = structure_of(model).precedences, ~model.binary
    nonlinear = model.in_products | (np.diff(model.quadratic.indptr) > 0)
    if not found or timed.all() or len(np.unique(model.integer[timed])) > 1:
        return None
    if (
        not np.isin(np.flatnonzero(count_in_rows(model, timed)), found.rows).all()
        or (nonlinear | (model.linear < 0) | np.isinf(model.lower))[timed].any()
        or (np.bincount(found.heads + 1, minlength=model.size + 1)[targets + 1] > counts).any()
        or not timed[targets].all()
    ):
        _log.debug("no longest paths: a time gains by rising, or is in another kind of row")
        return None
    return model


def without_maxima(model: Program) -> Program | None:
    """A `max` is at least each argument. In a disjunction, `max(a, b) ≥ c`, a new bit chooses.

    None if there is any other kind of definition.
    """
    defined, rows = model.definitions, model.constraints
    if not defined:
        return model
    if (defined.operators != Operator.MAX).any() or defined.arguments.degree > 1:
        return None
    forms, constants = defined.arguments.affine_part(model.size)
    uses = np.bincount(np.r_[rows.matrix.indices, forms.indices], minlength=model.size)
    alone = np.flatnonzero((np.diff(rows.matrix.indptr) == 1) & ~rows.soft & ~rows.has_products)
    entries = rows.matrix[alone]
    low, high = np.sort(np.array([rows.lower, rows.upper])[:, alone] / entries.data, axis=0)
    floors = np.full(model.size, -np.inf)
    floors[entries.indices] = np.where(np.isinf(high), low, -np.inf)
    chooses = (np.isfinite(floors) & (uses == 1) & (model.linear == 0))[defined.targets]
    chooses &= defined.counts == 2

    owners, is_choice = defined.owners, chooses[defined.owners]
    floor = np.where(is_choice, floors[defined.targets[owners]], 0.0)
    big_m = (floor - defined.arguments.reach(model.lower, model.upper)[0]).clip(0)
    # The first argument must reach the floor while the bit is off, and the second while it is on.
    is_second = is_choice & (np.arange(len(owners)) > defined.starts[owners])
    columns = np.where(
        is_choice, model.size + np.cumsum(chooses)[owners] - 1, defined.targets[owners]
    )
    integer = np.where(
        model.defined, model.integer[model.decisions & ~model.binary].all(), model.integer
    )
    is_replaced = abs(rows.matrix) @ np.isin(np.arange(model.size), defined.targets[chooses]) > 0
    model = replace(
        model, integer=integer, constraints=emptied(rows, is_replaced), definitions=NO_DEFINITIONS
    )
    model = widened(model, np.ones(chooses.sum()))
    terms = (
        np.select([is_second, is_choice], [-big_m, big_m], -1.0),
        (np.arange(len(owners)), columns),
    )
    matrix = resized(forms, len(owners), model.size) + sparse.csr_array(
        terms, (len(owners), model.size)
    )
    limits = floor - constants - np.where(is_second, big_m, 0.0)
    added = Rows.of(
        matrix, np.where(is_choice, limits, -np.inf), np.where(is_choice, np.inf, limits)
    )
    return replace(model, constraints=model.constraints + added)


def find_precedences(model: Program) -> tuple[Precedences, Records]:
    """The arcs and the events of a model from `as_precedences`. The last event is the origin."""
    found, timed = structure_of(model).precedences, ~model.binary
    origin, capped = int(timed.sum()), np.flatnonzero(timed & np.isfinite(model.upper))
    places = np.append(np.cumsum(timed) - 1, origin)
    # An upper bound is an arc to the origin.
    tails = places[np.append(found.tails, capped)]
    heads = np.append(places[found.heads], np.full(len(capped), origin))
    order = np.argsort(tails, kind="stable")
    bits = resized(found.bits[:, ~timed], len(order), model.size - origin)[order]
    arcs = filled(
        records.ARC,
        len(order),
        gap=np.append(found.gaps, -model.upper[capped])[order],
        tail=tails[order],
        head=heads[order],
        first=bits.indptr[:-1],
        end=bits.indptr[1:],
    )
    starts = np.searchsorted(tails[order], np.arange(origin + 2))
    events = filled(
        records.EVENT,
        origin + 1,
        earliest=np.append(model.lower[timed], 0.0),
        cost=np.append(model.linear[timed], 0.0),
        first=starts[:-1],
        end=starts[1:],
    )
    members = filled(records.MEMBER, bits.nnz, variable=bits.indices, coefficient=bits.data)
    return Precedences(arcs, members, bool(model.integer[timed].all())), events


def bits_without_cycles(
    network: Precedences, events: Records, size: int, random: np.random.Generator
) -> Floats:
    """A random start: the bits that best suit random times, with NaN where it is all the same.

    Bits that are drawn one by one make more cycles than annealing can undo.
    """
    arcs, members = network.arcs, network.members
    lengths = arcs["end"] - arcs["first"]
    arc, origin = np.repeat(np.arange(len(arcs)), lengths), len(events) - 1
    gaps = arcs["gap"] + np.bincount(arc, members["coefficient"].clip(max=0), len(arcs))
    inner = (arcs["head"] < origin) & (arcs["tail"] < origin)
    big_m = np.abs(members["coefficient"]).max(initial=0.0)
    times = events["earliest"] + random.random(len(events)) * big_m / 4
    for _ in range(min(len(events), _MOST_PASSES)):
        np.maximum.at(times, arcs["head"][inner], (times[arcs["tail"]] + gaps)[inner])
    late = (times[arcs["tail"]] + gaps - times[arcs["head"]])[arc]
    tightened = (late + np.abs(members["coefficient"])).clip(0) - late.clip(0)
    harms = np.sign(members["coefficient"]) * tightened * inner[arc]
    harms = np.bincount(members["variable"], harms, size)
    return np.where(harms == 0, np.nan, harms < 0)
