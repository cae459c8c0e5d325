"""What comes back."""

from __future__ import annotations

import math
from dataclasses import replace

from qubo_backends.errors import RangeWarning, parameter, warn, worded
from qubo_compiler.explain.markup import solution_html
from qubo_compiler.explain.text import describe_method, describe_solution
from qubo_compiler.solving.loop import Outcome
from qubo_compiler.solving.pool import best_of
from qubo_compiler.solving.result import NO_BACKEND, Result, Round
from qubo_compiler.solving.scoring import Decoder
from qubo_compiler.solving.stopping import CONVERGED

__all__ = ["Round", "Solution", "joined", "solution_of"]


class Solution(Result):
    """The decoded best sample of the backend that it names, scored on the user's own problem.

    `values` is a (variables,) array in the order of `names`, and `solution[name]` is one of them.
    Check `feasible` before using them, and `gap` for how much could be left to gain.
    """

    def explain(self) -> str:
        """How it was found: the reductions, the structure, the strategy and the kernel."""
        return describe_method(self)

    def __repr__(self) -> str:
        return describe_solution(self)

    def _repr_html_(self) -> str:
        return solution_html(self)


def solution_of(
    outcome: Outcome,
    decoder: Decoder,
    backend: str,
    classical_steps: tuple[str, ...],
    *,
    variables_saved: int = 0,
    strategy: str | None = None,
) -> Solution:
    """`classical_steps` are those that came before the first round."""
    best, problem = outcome.best, decoder.problem
    _warn_of_edges(outcome, decoder)
    return Solution(
        problem=problem,
        values=best.values,
        objective=best.objective,
        energy=best.energy,
        violations=best.violations,
        start_objective=float(problem.objective(decoder.values(outcome.first.centre))) + 0.0,
        backend=backend if outcome.history else NO_BACKEND,
        emulated=outcome.emulated,
        num_variables=max((entry.num_variables for entry in outcome.history), default=0),
        variables_saved=variables_saved,
        sampleset=best.sampleset,
        encoding=decoder.encoding(best.proposal),
        history=outcome.history,
        stopped=outcome.stopped,
        classical_steps=tuple(dict.fromkeys(classical_steps + outcome.classical_steps)),
        strategy=strategy if outcome.history else None,
        prices=decoder.prices(best.point),
        reductions=decoder.reduced.steps,
        structure=decoder.reduced.structure,
    )


def joined(earlier: Solution | None, later: Solution, pool: int) -> Solution:
    """One solution for two stretches of rounds on the same problem."""
    if earlier is None:
        return later
    sign = later.problem.sign
    best = min(earlier, later, key=lambda it: (sum(it.violations.values()), sign * it.objective))

    def so_far(entry: Round) -> Round:
        is_ahead = entry.feasible and sign * entry.objective < sign * earlier.objective
        if best is earlier or (earlier.feasible and not is_ahead):
            return replace(entry, objective=earlier.objective, feasible=earlier.feasible)
        return entry

    return replace(
        best,
        start_objective=earlier.start_objective,
        first_objective=earlier.first_objective,
        backend=earlier.backend,
        emulated=earlier.emulated or later.emulated,
        num_variables=max(earlier.num_variables, later.num_variables),
        history=(*earlier.history, *map(so_far, later.history)),
        stopped=later.stopped,
        classical_steps=tuple(dict.fromkeys(earlier.classical_steps + later.classical_steps)),
        alternatives=best_of(earlier.alternatives + later.alternatives, sign, pool),
    )


def _warn_of_edges(outcome: Outcome, decoder: Decoder) -> None:
    best, lowering = outcome.best, decoder.lowering
    guessed = lowering.guessed_upper
    if guessed is not None and (best.point >= lowering.program.upper - 1e-9)[guessed].any():
        warn(
            "a weight reached the limit that was guessed for collinear features, so a better fit "
            f"may exist. Drop duplicated columns, or set {parameter('l2')}.",
            RangeWarning,
        )
    # After several rounds an edge only matters while the cost is still falling.
    costs = [entry.objective for entry in outcome.history[-2:]]
    settled = len(costs) == 2 and math.isclose(costs[0], costs[1], rel_tol=1e-6)
    on_edge = best.proposal.on_edge
    if not (settled or outcome.stopped == CONVERGED) and on_edge and on_edge(best.bits):
        warn(
            "the answer sits on the edge of a range that the compiler chose, so a better one may "
            f"lie beyond. Solve with more {parameter('rounds')}, which widen the range, or give "
            f"{worded('bounds or a Pilot', '--bounds')}.",
            RangeWarning,
        )
