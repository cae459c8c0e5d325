"""The program behind a QUBO's penalties, for an annealer that can search it instead."""

from __future__ import annotations

from dataclasses import dataclass

from qubo_backends.program import Program


@dataclass(frozen=True, eq=False)
class Declaration:
    """What the penalties in a QUBO's `Factors` stand for.

    The models' variables are the first numbers, and the other numbers are slacks. Each number has
    bits of its own, with the place values 1, 2, 4, … and a remainder.
    """

    on_grid: Program
    # Where some numbers stand for integers and others for reals: the model with those left real.
    off_grid: Program | None
    has_reals: bool
    # A weight that the user chose may be so small that the ground state is infeasible.
    has_given_weights: bool
