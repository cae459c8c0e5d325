"""Plans and solutions as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qubo_compiler.explain.plan import Plan
    from qubo_compiler.solution import Solution

Row = Sequence[object]

_MOST_LINES = 40


class Text(str):
    """A string that shows as itself at a prompt."""

    def __repr__(self) -> str:
        return str(self)


VALUE_HEADS = ("variable", "value")
VIOLATION_HEADS = ("violated constraint", "by")
RANGE_HEADS = ("variable", "from", "to", "step", "bits used")


def describe_solution(solution: Solution) -> str:
    parts = [_table(solution_facts(solution), "<<"), _table(_shortened(value_rows(solution)), "<>")]
    if solution.violations:
        missed = _table([VIOLATION_HEADS, *_shortened(violation_rows(solution))], "<>")
        parts.insert(1, f"{missed}\nIf the constraints can all be met, more rounds may meet them.")
    return "\n\n".join(parts)


def value_rows(solution: Solution) -> list[Row]:
    return [(name, f"{value:.6g}") for name, value in solution.as_dict().items()]


def violation_rows(solution: Solution) -> list[Row]:
    return [(name, f"{amount:.3g}") for name, amount in solution.violations.items()]


def range_rows(plan: Plan) -> list[Row]:
    return [
        (entry.name, f"{entry.low:.6g}", f"{entry.high:.6g}", f"{entry.step:.3g}", entry.bits)
        for entry in plan.variables
    ]


def solution_facts(solution: Solution) -> list[tuple[str, str]]:
    """The headline of a solution, as labels and values."""
    saved = f" ({solution.variables_saved:,} saved by sharing)" if solution.variables_saved else ""
    emulated = " (emulated on this machine, not hardware)" if solution.emulated else ""
    facts = [
        ("objective", f"{solution.objective:.10g}" + ("" if solution.feasible else "  INFEASIBLE")),
        ("at the start", f"{solution.start_objective:.10g}"),
        ("variables", f"{solution.num_variables:,}{saved}"),
        ("backend", solution.backend + emulated),
    ]
    if len(solution.history) > 1 or solution.stopped:
        why = f" ({solution.stopped})" if solution.stopped else ""
        facts.append(("rounds", f"{len(solution.history)}{why}"))
    if "chain_break_fraction" in solution.info:
        facts.append(("broken chains", f"{solution.info['chain_break_fraction']:.1%}"))
    if "qpu_access_time" in solution.info:
        facts.append(("QPU time", f"{solution.info['qpu_access_time'] / 1000:.1f} ms"))
    return facts


def describe_plan(plan: Plan) -> Text:
    ranges = [RANGE_HEADS, *_shortened(range_rows(plan))]
    parts = [_table(plan_facts(plan), "<<"), _table(ranges, "<>>>>")]
    if plan.groups:
        groups = [(group.bits, listed(group.names)) for group in plan.groups]
        parts.append(_table([("bits", "shared by"), *_shortened(groups)], "><"))
    return Text("\n\n".join(parts))


def plan_facts(plan: Plan) -> list[tuple[str, str]]:
    """The headline of a plan, as labels and values."""
    slack = f", {plan.slack_bits:,} of them slack" if plan.slack_bits else ""
    facts = [
        ("variables", f"{plan.num_variables:,} binary{slack}"),
        ("couplings", f"{plan.num_couplings:,}"),
        ("sharing", plan.sharing),
        ("bits saved", f"{plan.variables_saved:,}"),
    ]
    if plan.expected_loss is not None:
        bound = f"the bound for any encoding of this size is {plan.loss_bound:.3g}"
        facts.append(("expected loss", f"{plan.expected_loss:.3g} ({bound})"))
    if plan.penalty_weights:
        facts.append(("penalised rows", f"{len(plan.penalty_weights):,}"))
        facts.append(("dynamic range", f"{plan.dynamic_range:.1e}"))
    return facts


def listed(names: Sequence[object], most: int = 8) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def _shortened(rows: Sequence[Row]) -> list[Row]:
    if len(rows) <= _MOST_LINES:
        return list(rows)
    return [
        *rows[:_MOST_LINES],
        (f"… {len(rows) - _MOST_LINES:,} more", *[""] * (len(rows[0]) - 1)),
    ]


def _table(rows: Sequence[Row], aligns: str) -> str:
    cells = [[_printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (zip(row, aligns, widths, strict=True) for row in cells)
    return "\n".join("  ".join(f"{c:{a}{w}}" for c, a, w in line).rstrip() for line in lines)


def _printable(cell: object) -> str:
    """A name from a file must not be able to move the cursor or break the table."""
    return "".join(sign if sign.isprintable() else " " for sign in str(cell))
