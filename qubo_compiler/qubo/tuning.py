"""Tuned penalty weights: rehearse on this machine, keep the best scale, and discard the samples."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from qubo_backends import Backend, backend_names, get_backend
from qubo_compiler.program.rows import DEFAULT_TOLERANCE
from qubo_compiler.qubo.build import Qubo, build_qubo
from qubo_compiler.qubo.rows import row_terms

TUNED = "tuned"

# The proven weights are halved at most this often.
_MOST_HALVINGS = 24
_READS = 32
# With fewer feasible reads than this, the real submission might have none.
_LEAST_FEASIBLE = 0.2
# Couplings times sweeps, in one read.
_WORK = 20_000_000


def tuned(qubo: Qubo, device: Backend | None, seed: int) -> Qubo:
    """Bisect for the lightest weights that keep reads feasible, then compare a few heavier ones."""
    program, grid = qubo.program, qubo.grid
    if not qubo.penalised.any():
        return qubo
    terms, annealer = row_terms(program, grid, qubo.penalties), _stand_in(device, qubo)

    def lighter(halvings: float) -> Qubo:
        penalties = replace(qubo.penalties, factors=qubo.penalties.factors * 0.5**halvings)
        return build_qubo(program, grid, penalties, qubo.budget, terms)

    @cache
    def cost(halvings: float) -> float:
        """The mean of the best few feasible reads, which is steadier than the very best."""
        candidate = lighter(halvings)
        samples = annealer.submit(candidate.model, seed + 1).result().record.sample
        points = program.clip(candidate.encoding.decode(samples))
        feasible = ~program.rows.violations(points, DEFAULT_TOLERANCE).any(axis=1)
        if feasible.mean() < _LEAST_FEASIBLE:
            return np.inf
        return float(np.sort(program.objective(points[feasible]))[:6].mean())

    safe, broken = 0.0, float(_MOST_HALVINGS)
    while broken - safe > 0.5:
        middle = (safe + broken) / 2
        safe, broken = (middle, broken) if cost(middle) < np.inf else (safe, middle)
    return lighter(min((max(safe - back, 0.0) for back in (1.5, 0.75, 0.375, 0)), key=cost))


def _stand_in(device: Backend | None, qubo: Qubo) -> Backend:
    """The device's emulator if it has one, and otherwise a plain annealer. Both are free."""
    if device is not None and device.emulated:
        return device
    if device is not None and (name := f"{device.name}-emulator") in backend_names():
        return get_backend(name, profile=getattr(device, "device", None))
    sweeps = int(np.clip(_WORK // (qubo.model.num_couplings + 1), 20, 1000))
    return get_backend("neal", num_reads=_READS, num_sweeps=sweeps)
