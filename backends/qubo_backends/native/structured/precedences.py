"""Start times, ranks and loads: variables that difference constraints settle once bits are set."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends.model import Floats
from qubo_backends.native.structured import records
from qubo_backends.native.structured.records import Precedences, Records, filled
from qubo_backends.native.structured.submodels import (
    count_in_rows,
    in_products,
    is_binary,
    rows_with_products,
)
from qubo_backends.program import Program

_MOST_PASSES = 100
NO_PRECEDENCES = Precedences(np.zeros(0, records.ARC), np.zeros(0, records.MEMBER), False)


def has_precedences(model: Program) -> bool:
    """Whether the least values that the rows allow are the best for all but the binaries.

    That is so when none gains by rising, and each row holds one of them or a difference of two.
    """
    timed = ~is_binary(model)
    counts, block = count_in_rows(model, timed), model.rows[:, timed]
    nonlinear = in_products(model) | (np.diff(model.quadratic.indptr) > 0)
    return bool(
        not timed.all()
        and counts.max(initial=0) == 2
        and not block.sum(axis=1)[counts == 2].any()
        and not (model.soft | rows_with_products(model))[counts > 0].any()
        and not (nonlinear | (model.linear < 0) | np.isinf(model.lower))[timed].any()
        and len(np.unique(model.integer[timed])) == 1
    )


def find_precedences(model: Program) -> tuple[Precedences, Records]:
    """The arcs and the events of a model that `has_precedences`."""
    timed = ~is_binary(model)
    origin, involved = int(timed.sum()), count_in_rows(model, timed) > 0
    # Every limit and every upper bound, as `matrix·x ≤ limits`.
    rows, bounds = model.rows[involved], sparse.eye_array(len(timed), format="csr")[timed]
    limits = np.hstack([model.row_upper[involved], -model.row_lower[involved], model.upper[timed]])
    matrix = sparse.vstack([rows, -rows, bounds], format="csr")[np.isfinite(limits)]
    limits = limits[np.isfinite(limits)]

    ends = matrix[:, timed].tocoo()
    tails, heads = np.full((2, len(limits)), origin)
    tails[ends.row[ends.data > 0]] = ends.col[ends.data > 0]
    heads[ends.row[ends.data < 0]] = ends.col[ends.data < 0]
    scales = np.ones(len(limits))
    scales[ends.row[ends.data != 0]] = 1 / np.abs(ends.data[ends.data != 0])
    order = np.argsort(tails, kind="stable")
    bits = sparse.csr_array(sparse.diags_array(scales) @ matrix[:, ~timed])[order]
    arcs = filled(
        records.ARC,
        len(order),
        gap=-(limits * scales)[order],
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
