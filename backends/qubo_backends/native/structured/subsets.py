"""The kernel for best subsets and sparse portfolios: it anneals switches, and refits reals."""

from __future__ import annotations

import math

import numpy as np

from qubo_backends.model import Floats
from qubo_backends.native.kernel import Read
from qubo_backends.native.structured.box_qp import Box, Workspace
from qubo_backends.native.structured.effort import plan_effort, temperatures, typical_and_small
from qubo_backends.native.structured.subset_moves import Point, Scratch, Subsets, anneal_subsets
from qubo_backends.native.structured.switches import Switches
from qubo_backends.program import Program

# The reals' rows are penalties this much stiffer than the objective, until the last refit.
_STIFFNESS = 1e6
_MULTIPLIER_UPDATES = 30
_DESCENT_SWEEPS = 8
_LONGEST_SWEEP = 5e-3
# Shares of a typical and of a small uphill move.
_HOT, _COLD = 0.7, 0.2


class SubsetKernel:
    """Its quadratic has the fitted variables but the `loose` ones, then a slack for each row."""

    name = "subsets"
    classical_steps: tuple[str, ...] = ("real variables by refitting each subset",)

    def __init__(self, model: Program, switches: Switches) -> None:
        self.model, binary = model, model.integer
        # Projecting out an intercept first keeps large means from swamping the Gram matrix.
        self.loose = ~binary & np.isinf(model.lower) & np.isinf(model.upper) & (model.linear == 0)
        self.loose[model.rows.indices] = self.loose[model.quadratic.indices] = False
        self.fitted = fitted = switches.fitted & ~self.loose
        quadratic, linear = model.quadratic[fitted][:, fitted].toarray(), model.linear[fitted]
        self.constant = model.constant
        if model.squares:
            system = np.column_stack([model.squares[0][:, fitted].toarray(), model.squares[1]])
            basis = model.squares[0][:, self.loose].toarray()
            self.refit = np.linalg.lstsq(basis, system, rcond=None)[0]
            system -= basis @ self.refit
            gram = system.T @ system
            quadratic, linear = quadratic + gram[:-1, :-1], linear - 2 * gram[-1, :-1]
            self.constant += gram[-1, -1]

        balancing = switches.balancing
        lower = np.append(switches.lower[fitted], model.row_lower[balancing])
        upper = np.append(switches.upper[fitted], model.row_upper[balancing])
        rows, count = model.rows[balancing][:, fitted].toarray(), int(balancing.sum())
        spans = np.where(upper > lower, upper - lower, np.inf)[: len(linear)]
        scale = float((quadratic.diagonal() + np.abs(linear) / spans).mean()) or 1.0
        strengths = np.sqrt(_STIFFNESS * scale / np.square(rows).max(axis=1, initial=1e-200))
        self.rows = strengths[:, None] * np.hstack([rows, -np.eye(count)])
        quadratic = np.pad(quadratic, (0, count)) + self.rows.T @ self.rows
        quadratic += np.diag(1e-9 * scale * (quadratic.diagonal() == 0))
        counts = np.ascontiguousarray(model.rows[switches.counting][:, binary].toarray().T, float)
        limits = np.array([model.row_lower, model.row_upper], float)[:, switches.counting]
        self.problem = Subsets(
            Box(quadratic, np.pad(linear, (0, count)), lower, upper),
            np.append(switches.owner[fitted], np.full(count, -1)),
            np.where(fitted, 0.0, model.linear)[binary],
            counts,
            np.ascontiguousarray(limits + np.array([[-1e-9], [1e-9]])),
        )
        # A sweep has a move for each switch that can be on, unless that takes too long.
        cardinal = (counts == 1).all(axis=0)
        self.most = int(limits[1, cardinal].min(initial=len(counts)))
        likely = self.most if self.most < len(counts) else min(self.most, 50)
        free = likely + int((self.problem.owner < 0).sum())
        seconds = 1e-9 * (1000 + len(lower) * (25 + 0.1 * free**2) + free**3)
        self.moves = int(max(2, min(self.most, _LONGEST_SWEEP / seconds)))
        self.plan = plan_effort(np.sqrt(self.moves * np.sqrt(len(counts))), self.moves * seconds)

    def anneal(self, read: Read) -> float:
        model, size = self.model, len(self.problem.owner)
        best = Point((read.bits[model.integer] > 0.5).astype(float), np.zeros(size))
        # Pages that are never written cost nothing.
        work = Workspace(np.empty(size, np.int64), np.empty((size, size)), np.empty(size))
        scratch = Scratch(
            work,
            active=np.empty(size, np.int64),
            totals=np.empty(self.problem.counts.shape[1]),
            slopes=np.empty(size),
            curvatures=np.empty(size),
            overlaps=np.empty((size, size)),
            estimates=np.empty(len(best.on)),
        )
        point, trial = (Point(best.on.copy(), best.x.copy()) for _ in range(2))
        rises = np.zeros(_DESCENT_SWEEPS * self.moves)

        def run(sweeps: int, hot: float, cold: float, problem: Subsets = self.problem) -> None:
            moves, target = sweeps * self.moves, float(read.target - self.constant)
            stage = read._replace(num_sweeps=moves, hot=hot, cold=cold, target=target)
            anneal_subsets(problem, best, point, trial, scratch, rises, stage)

        run(2 * _DESCENT_SWEEPS + 2 * self.most // self.moves, 0.0, 0.0)
        if read.num_sweeps:
            run(_DESCENT_SWEEPS, 0.0, 0.0)
            typical, small = typical_and_small(rises)
            run(read.num_sweeps, *temperatures(read, _HOT * typical, _COLD * small))
            run(_DESCENT_SWEEPS, 0.0, 0.0)
        # The method of multipliers makes the rows exact.
        box = self.problem.box
        for _ in range(_MULTIPLIER_UPDATES):
            residuals = self.rows @ best.x
            if (np.abs(residuals) <= 1e-14 * (np.abs(self.rows) @ np.abs(best.x))).all():
                break
            box = box._replace(linear=box.linear + 2 * residuals @ self.rows)
            run(0, 0.0, 0.0, self.problem._replace(box=box))
        return self._answer(best, read.bits)

    def _answer(self, best: Point, values: Floats) -> float:
        model, reals = self.model, best.x[: self.fitted.sum()]
        values[model.integer], values[self.fitted] = best.on, reals
        values[self.loose] = self.refit @ np.append(-reals, 1.0) if model.squares else 0.0
        point = values[None]
        return float(model.energies(point)[0]) if model.satisfied(point)[0] else math.inf
