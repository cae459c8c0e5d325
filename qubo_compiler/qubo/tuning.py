"""Tuned penalty weights: rehearse on this machine, keep the best scale, and discard the samples."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from qubo_backends import Backend, backend_names, get_backend
from qubo_backends.program.rows import DEFAULT_TOLERANCE
from qubo_compiler.qubo.build import Qubo, build_qubo
from qubo_compiler.qubo.rows import RowTerms, row_terms

TUNED = "tuned"

# The proven weights are halved at most this often.
_MOST_HALVINGS = 24
_READS = 32
# With fewer feasible reads than this, the real submission might have none.
_LEAST_FEASIBLE = 0.2
# Couplings times sweeps, in one read.
_WORK = 20_000_000


@dataclass(eq=False)
class _Rehearsal:
    """One form of the penalties, under weights that are halved any number of times."""

    qubo: Qubo
    terms: RowTerms
    annealer: Backend
    seed: int
    costs: dict[float, float] = field(default_factory=dict)

    def lighter(self, halvings: float) -> Qubo:
        qubo = self.qubo
        penalties = replace(qubo.penalties, factors=qubo.penalties.factors * 0.5**halvings)
        return build_qubo(qubo.program, qubo.grid, penalties, qubo.budget, self.terms)

    def reads(self, halvings: float) -> np.ndarray:
        """Without their slacks."""
        samples = self.annealer.submit(self.lighter(halvings).model, self.seed).result()
        return samples.record.sample[:, : self.qubo.grid.encoding.num_bits]

    def cost(self, halvings: float) -> float:
        """The mean of the best few feasible reads, which is steadier than the very best."""
        if halvings not in self.costs:
            program = self.qubo.program
            points = program.clip(self.qubo.grid.encoding.decode(self.reads(halvings)))
            feasible = ~program.constraints.violations(points, DEFAULT_TOLERANCE).any(axis=1)
            best = np.sort(program.objective(points[feasible]))[:6]
            self.costs[halvings] = best.mean() if feasible.mean() >= _LEAST_FEASIBLE else np.inf
        return self.costs[halvings]

    def best(self, safe: float, broken: float) -> float:
        """Bisect for the lightest weights that keep reads feasible; try two heavier ones too."""
        while broken - safe > 0.4:
            middle = (safe + broken) / 2
            safe, broken = (middle, broken) if self.cost(middle) < np.inf else (safe, middle)
        return min((max(safe - back, 0.0) for back in (1.5, 0.375, 0)), key=self.cost)


def tuned(qubo: Qubo, device: Backend | None, seed: int) -> Qubo:
    if not qubo.penalised.any():
        return qubo
    terms = row_terms(qubo.program, qubo.grid, qubo.penalties)
    squared = _Rehearsal(qubo, terms, _stand_in(device, qubo), seed + 1)
    halvings = squared.best(0.0, _MOST_HALVINGS)
    # The objective pulls an equality one way only. A wall on the other side just hinders moves.
    equal = (
        terms.penalised & terms.whole & ~terms.paired & (terms.slack_top == 0) & (terms.switch < 0)
    )
    if equal.any():
        numbers = qubo.grid.encoding.numbers(squared.reads(halvings + 3))
        pulls = np.sign(np.round(terms.residuals @ numbers.mean(axis=0) - terms.target, 9)) * equal
        sided = replace(
            terms, paired=terms.paired | (pulls != 0), target=terms.target + (pulls < 0)
        )
        one_sided = replace(squared, terms=sided, costs={})
        other = one_sided.best(max(halvings - 1, 0.0), halvings + 2)
        if one_sided.cost(other) < squared.cost(halvings):
            return one_sided.lighter(other)
    return squared.lighter(halvings)


def _stand_in(device: Backend | None, qubo: Qubo) -> Backend:
    """The device's emulator if it has one, and otherwise a plain annealer. Both are free."""
    if device is not None and device.emulated:
        return device
    if device is not None and (name := f"{device.name}-emulator") in backend_names():
        return get_backend(name, profile=getattr(device, "device", None))
    sweeps = int(np.clip(_WORK // (qubo.model.num_couplings + 1), 20, 1000))
    return get_backend("neal", num_reads=_READS, num_sweeps=sweeps)
