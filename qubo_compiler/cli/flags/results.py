"""What to do with a solution."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import typer

import qubo_compiler as qc
from qubo_compiler.cli.exits import Exit
from qubo_compiler.cli.flags.group import Flags, panel
from qubo_compiler.cli.flags.model import Input
from qubo_compiler.cli.messages import progress, say
from qubo_compiler.cli.paths import check_outputs
from qubo_compiler.cli.printing import print_json, print_text

option = panel("Result")

Tolerance = Annotated[
    float | None, option(help="How far a constraint may be missed. By default 1e-6.")
]
_MOST_NAMED_ROWS = 10


@dataclass(frozen=True, kw_only=True)
class ResultFlags(Flags):
    json: Annotated[bool, option("--json", help="Print the result as JSON.")] = False
    save: Annotated[str | None, option(metavar="FILE.qcz", help="Keep the solution.")] = None
    values: Annotated[str | None, option(metavar="FILE.csv", help="Write every value.")] = None
    report: Annotated[
        str | None, option(metavar="FILE.html", help="Write a page with the fit and pictures.")
    ] = None
    relaxation: Annotated[
        bool, option("--relaxation", help="Also give the convex relaxation's bound.")
    ] = False
    explain: Annotated[bool, option("--explain", help="Also say how it was found.")] = False

    def check_paths(self, *inputs: str, also: str | None = None) -> None:
        check_outputs(inputs, self.save, also, csv=self.values, html=self.report)

    def conclude(self, solution: qc.Solution, model: Input) -> None:
        self.deliver(solution, model, {})
        self.require_feasible(solution)

    def deliver(self, solution: qc.Solution, model: Input, extras: dict[str, Any]) -> None:
        """Neither a full disk nor a closed pipe may keep the result from the other place.

        `extras` are further fields for the JSON.
        """
        bound: dict[str, float | None] = {}
        try:
            self._write(solution, model)
            if self.relaxation:
                bound = {"relaxation": solution.lower_bound}
        finally:
            if self.json:
                print_json(_fields(solution) | bound | extras)
            else:
                self._print(solution, bound)

    def require_feasible(self, solution: qc.Solution) -> None:
        if not solution.feasible:
            say("error", _infeasible(solution))
            raise typer.Exit(Exit.INFEASIBLE)

    def _write(self, solution: qc.Solution, model: Input) -> None:
        from qubo_compiler.io.atomic import write_atomically
        from qubo_compiler.io.spreadsheet import csv_text

        if self.save:
            qc.save(self.save, solution)
        if self.values:
            others = [member.values.tolist() for member in solution.pool[1:]]
            heads = ("name", "value", *(f"value {at + 2}" for at in range(len(others))))
            rows = [heads, *zip(solution.names, solution.values.tolist(), *others, strict=True)]
            write_atomically(self.values, csv_text(rows).encode())
        if self.report:
            compiled = _first_qubo(solution, model)
            with progress("Drawing"):
                qc.write_report(self.report, solution, compiled=compiled, **model.for_report)

    def _print(self, solution: qc.Solution, bound: dict[str, float | None]) -> None:
        from qubo_compiler.explain.text import is_cut_short

        print_text(solution)
        if self.explain:
            print_text(f"\n{solution.explain()}")
        if is_cut_short(solution) and not self.values:
            say("note", f"--json or --values gives all {len(solution.names):,} values.")
        if len(solution.alternatives) > 1 and not (self.values or self.save):
            say("note", "--json, --values or --save gives the values of the pool's solutions.")
        for value in bound.values():
            said = "none" if value is None else f"{value:.10g}"
            print_text(f"\nbound from the relaxation: {said}")


def tolerance_keyword(tolerance: float | None) -> dict[str, Any]:
    """The keyword, if the option was given. A bad one must show before a result is fetched."""
    from qubo_backends.arguments import real_number

    return {} if tolerance is None else {"tolerance": real_number("--tolerance", tolerance, 0)}


def _first_qubo(solution: qc.Solution, model: Input) -> qc.Compiled | None:
    """The compiled model, if that is what the first round was sent."""
    is_compiled = solution.strategy in (None, "refine", "direct")
    if is_compiled and solution.history and model.problem is not None:
        with suppress(qc.QuboError):
            if model.compiled.num_variables == solution.history[0].num_variables:
                return model.compiled
    return None


def _fields(solution: qc.Solution) -> dict[str, Any]:
    return {
        "objective": solution.objective,
        "feasible": solution.feasible,
        "violations": solution.violations,
        "values": solution.as_dict(),
        "start_objective": solution.start_objective,
        "first_objective": solution.first_objective,
        "improved": solution.improved,
        "conflict": solution.conflict,
        "energy": solution.energy,
        "penalty": solution.penalty,
        "num_variables": solution.num_variables,
        "variables_saved": solution.variables_saved,
        "backend": solution.backend,
        "emulated": solution.emulated,
        "rounds": solution.history,
        "stopped": solution.stopped,
        "info": solution.info,
        # Like the text, JSON waits for no slow bound unless --relaxation asks for it.
        "gap": solution.gap if solution.problem.bound_is_cheap else None,
        "classical_steps": solution.classical_steps,
        "strategy": solution.strategy,
        "structure": solution.structure,
        "reductions": solution.reductions,
        "prices": solution.prices,
        "still_improving": solution.still_improving,
        "seconds": solution.seconds,
        # Without --pool it would only repeat the values.
        "pool": [
            {"objective": member.objective, "values": member.as_dict(), "prices": member.prices}
            for member in (solution.pool if solution.alternatives else ())
        ],
    }


def _infeasible(solution: qc.Solution) -> str:
    from qubo_compiler.explain.text import listed

    rows = list(solution.violations)
    more = f" and {len(rows) - _MOST_NAMED_ROWS:,} more" if rows[_MOST_NAMED_ROWS:] else ""
    advice = "If the constraints can all be met, solve with more --rounds or --num-reads."
    if solution.stopped == "infeasible":
        advice = "No point within the bounds meets them all, so loosen a constraint or a bound."
    if conflict := [repr(name) for name in solution.conflict]:
        advice += f" These cannot hold together: {listed(conflict, 20)}."
    named = ", ".join(map(repr, rows[:_MOST_NAMED_ROWS]))
    return f"the answer is infeasible: it violates {named}{more}. {advice}"
