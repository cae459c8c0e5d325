"""The Digital Annealer's request, with local annealing in place of the service."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from qubo_backends.digital_annealer.device import DigitalAnnealerDevice, read_bits, read_points
from qubo_backends.digital_annealer.request import Request
from qubo_backends.digital_annealer.rows import Rows as WholeRows
from qubo_backends.emulation import anneal
from qubo_backends.jobs import FinishedJob, Job
from qubo_backends.model import BinaryModel, Floats
from qubo_backends.program import Objective, Program, Rows

_SWEEPS = 2000
# For a constrained model: `native`'s reads for each second of `time_limit`, and the most seconds.
_READS_PER_SECOND, _LONGEST = 4, 10


@dataclass(frozen=True, kw_only=True)
class DigitalAnnealerEmulator(DigitalAnnealerDevice):
    name = "digital-annealer-emulator"
    summary = "the Digital Annealer's integer model, annealed on this machine"
    free = True
    emulated = True

    def send(self, model: BinaryModel, seed: int) -> Job:
        terms, start = self.integers(model), self.guidance(model)
        bits = anneal(
            terms, dimod.BINARY, reads=self.num_reads, sweeps=_SWEEPS, seed=seed, start=start
        )
        return FinishedJob(read_bits(model, bits, self._info))

    def send_constrained(self, model: Program, seed: int) -> Job:
        from qubo_backends.native.backend import NativeBackend

        request, coef = self.request(model), np.inf
        if self.parameters.get("penalty_auto_mode") == 0:
            coef = self.parameters.get("penalty_coef", request.penalty_coef)
        reads = min(self.num_reads, _READS_PER_SECOND * min(self.seconds(model), _LONGEST))
        program = _program(request, coef, model.upper[request.groups.variables].clip(0, 1))
        bits = np.zeros((1, program.size), np.int8)
        if program.movable.any():
            job = NativeBackend(num_reads=reads).submit_constrained(program, seed)
            bits = job.result().record.sample.astype(np.int8)
        if request.guidance is not None:
            bits = np.vstack([bits, request.guidance])[-self.num_reads :]
        return FinishedJob(read_points(model, request.groups.variables, bits, self._info))

    @property
    def _info(self) -> dict[str, Any]:
        note = "this models the request, not Fujitsu's search"
        return {"device": self.device.title, "emulated": True, "note": note}


def _program(request: Request, penalty_coef: float, upper: Floats) -> Program:
    """The request's own whole numbers. An infinite `penalty_coef` stands for one that adapts."""
    terms, size = request.objective, len(request.objective)
    quadratic = sparse.csr_array((terms.quadratic, (terms.rows, terms.columns)), (size, size))
    lines = WholeRows.of([(line, np.ones(len(line)), 1.0) for line in request.groups.lines], size)
    equal, unequal = request.equalities, request.inequalities
    squares, slopes = penalty_coef * request.equality_weights, penalty_coef * request.lambdas
    rows = [
        Rows.of(lines.matrix, 1, 1),
        Rows.of(equal.matrix, equal.limits, equal.limits, weights=squares, squared=True),
        Rows.of(unequal.matrix, -np.inf, unequal.limits, weights=slopes),
    ]
    bits = np.zeros(size), upper, np.ones(size, bool)
    start = None if request.guidance is None else request.guidance.astype(float)
    return Program(
        Objective.of_matrix(quadratic, terms.linear), *bits, Rows.stacked(rows), start=start
    )
