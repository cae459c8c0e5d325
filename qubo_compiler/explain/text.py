"""Plans and solutions as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import numpy as np

from qubo_backends.errors import parameter, printable, worded
from qubo_compiler.explain.measures import measures, undetermined
from qubo_compiler.explain.plan import Plan
from qubo_compiler.solving.result import NO_BACKEND, Result
from qubo_compiler.solving.stopping import INFEASIBLE, OPTIMAL_GAP

Row = Sequence[object]

_MOST_LINES = 40
_MOST_ZEROS = 8


class Text(str):
    """A string that shows as itself at a prompt."""

    def __repr__(self) -> str:
        return str(self)


VALUE_HEADS = ("variable", "value")
VIOLATION_HEADS = ("violated constraint", "by")
PRICE_HEADS = ("broken soft constraint", "price")
STEP_HEADS = ("reduction", "variables", "rows", "non-zeros")
RANGE_HEADS = ("variable", "from", "to", "step", "bits used")


def describe_solution(solution: Result) -> str:
    parts = [_table(solution_facts(solution), "<<"), _table(value_rows(solution), "<>")]
    if solution.violations:
        missed = _table([VIOLATION_HEADS, *_shortened(violation_rows(solution))], "<>")
        advice = "If the constraints can all be met, more rounds may meet them."
        if solution.strategy is None and "longest_chain" in solution.info:
            solve = worded("solve(problem, backend)", "The solve command, given the problem,")
            advice = f"Penalties seldom survive a chip's noise. {solve} needs none."
        if solution.stopped == INFEASIBLE:
            advice = "No point within the bounds meets them all"
            advice += "." if solution.history else ", so nothing was sent."
        if solution.conflict:
            advice += f"\nThese cannot hold together: {printable(listed(solution.conflict, 20))}."
        parts.insert(1, f"{missed}\n{advice}")
    if solution.prices:
        parts.insert(-1, _table([PRICE_HEADS, *_shortened(price_rows(solution))], "<>"))
    return "\n\n".join(parts)


def value_rows(
    solution: Result, most: int = _MOST_LINES, among: np.ndarray | None = None
) -> list[Row]:
    """Those that are not zero come first. Many zeros take one line, as do values past `most`."""
    values, names = solution.values, solution.problem.names
    among = np.arange(len(values)) if among is None else among
    shown, zeros = among[values[among] != 0], among[values[among] == 0]
    if len(zeros) <= _MOST_ZEROS and len(among) <= most:
        shown, zeros = np.append(shown, zeros), zeros[:0]
    rows: list[Row] = [(names[at], f"{values[at]:.6g}") for at in shown[:most]]
    if len(shown) > most:
        rows.append((f"… {len(shown) - most:,} more", ""))
    if len(zeros):
        rows.append((f"… the other {len(zeros):,}" if len(shown) else f"all {len(zeros):,}", "0"))
    return rows


def is_cut_short(solution: Result) -> bool:
    """Whether the text leaves out values that are not zero."""
    return int(np.count_nonzero(solution.values)) > _MOST_LINES


def violation_rows(solution: Result) -> list[Row]:
    return [(name, f"{amount:.3g}") for name, amount in solution.violations.items()]


def price_rows(solution: Result) -> list[Row]:
    return [(name, f"{price:.6g}") for name, price in solution.prices.items()]


def step_rows(plan: Plan | Result) -> list[Row]:
    """The sizes as given and after each reduction that changed one; nothing if none did."""
    sizes = groupby(plan.reductions, lambda step: (step.variables, step.rows, step.non_zeros))
    rows: list[Row] = [(next(steps).name, *(f"{n:,}" for n in size)) for size, steps in sizes]
    return rows if len(rows) > 1 else []


def range_rows(plan: Plan) -> list[Row]:
    return [
        (entry.name, f"{entry.low:.6g}", f"{entry.high:.6g}", f"{entry.step:.3g}", entry.bits)
        for entry in plan.variables
    ]


def solution_facts(solution: Result) -> list[tuple[str, str]]:
    """The headline of a solution, as labels and values."""
    saved = f" ({solution.variables_saved:,} saved by sharing)" if solution.variables_saved else ""
    sent = " sent, in the largest round" * (solution.strategy not in (None, "refine", "direct"))
    emulated = " (emulated on this machine, not hardware)" if solution.emulated else ""
    unused = " (presolve settled it, and no backend was used)" * (solution.backend == NO_BACKEND)
    unused = " (nothing was sent)" if unused and solution.stopped == INFEASIBLE else unused
    facts = [
        ("objective", f"{solution.objective:.10g}" + ("" if solution.feasible else "  INFEASIBLE")),
        *_gap_fact(solution),
        *measures(solution),
        *_uniqueness_fact(solution),
        *[("at the start", f"{solution.start_objective:.10g}")] * has_a_start(solution),
        *_first_point_fact(solution),
        ("variables", f"{solution.num_variables:,}{sent}{saved}"),
        ("backend", solution.backend + emulated + unused),
    ]
    if solution.strategy:
        facts.append(("strategy", solution.strategy))
    if len(solution.history) > 1 or solution.stopped:
        why = solution.stopped or "still improving: more would help" * solution.still_improving
        facts.append(("rounds", f"{len(solution.history)}" + f" ({why})" * bool(why)))
    if jobs := solution.device_jobs:
        sends = "this call would send " + ("1 job" if jobs == 1 else f"at most {jobs:,} jobs")
        if (done := len(solution.history)) > jobs:
            sends += f"; for a run like this one, give {parameter('rounds', done)}"
        facts.append(("on the real device", sends))
    if solution.alternatives:
        objectives = [f"{member.objective:.10g}" for member in solution.alternatives]
        shown = objectives if len(objectives) <= 10 else [*objectives[:9], "…", objectives[-1]]
        facts.append((f"pool of {len(objectives):,}", ", ".join(shown)))
    if solution.classical_steps:
        facts.append(("classical steps", ", ".join(solution.classical_steps)))
    if "chain_break_fraction" in solution.info:
        facts.append(("broken chains", f"{solution.info['chain_break_fraction']:.1%}"))
    if "qpu_access_time" in solution.info:
        facts.append(("QPU time", f"{solution.info['qpu_access_time'] / 1000:.1f} ms"))
    return facts


def _first_point_fact(solution: Result) -> list[tuple[str, str]]:
    if solution.first_objective is None:
        return []
    verdict = "" if solution.improved else f"; {solution.backend} did not improve on it"
    return [("first point", f"{solution.first_objective:.10g} (classical{verdict})")]


def _uniqueness_fact(solution: Result) -> list[tuple[str, str]]:
    if not (names := undetermined(solution)):
        return []
    cause = "is constant" if len(names) == 1 else "are collinear"
    return [("not unique", f"{listed(names)} {cause}, so other weights fit equally well")]


def has_a_start(solution: Result) -> bool:
    """Only a pilot's centre is worth comparing with. Elsewhere the start may not be feasible."""
    rows = solution.problem.search_lowering.program.constraints
    return solution.strategy in (None, "refine") and not len(rows)


def _gap_fact(solution: Result) -> list[tuple[str, str]]:
    if not solution.problem.bound_is_cheap or (gap := solution.gap) is None:
        return []
    share = f"{100 * gap:.3g}%" if gap >= 1e-6 or gap == 0 else "under 0.0001%"
    bound = f"{share} to the bound, {solution.lower_bound:.10g}"
    if not gap_is_loose(solution):
        return [("gap", bound)]
    facts = [("gap", f"at most {bound} (the bound may be weak, and this answer optimal)")]
    return facts + [("found", found) for found in [how_often_found(solution)] if found]


def gap_is_loose(solution: Result) -> bool:
    """Whether a gap is left to a bound that lets integers be fractional."""
    has_integers = solution.problem.search_lowering.program.integer.any()
    return bool(has_integers and (solution.gap or 0) > OPTIMAL_GAP)


def how_often_found(solution: Result) -> str:
    """Later rounds may start from the answer, so only one round's reads count as finding it."""
    is_answer = partial(np.isclose, b=solution.objective, rtol=1e-9, atol=0)
    rounds = [bool(it.feasible and is_answer(it.objective)) for it in solution.history]
    if not any(rounds) or solution.improved is False or is_answer(solution.start_objective):
        return ""
    reads, first = solution.sampleset.record, rounds.index(True) + 1
    hits = reads.num_occurrences[np.isclose(reads.energy, solution.energy, 1e-9, 0)].sum()
    by = f", by {hits:,} of {reads.num_occurrences.sum():,} reads" * bool(hits)
    later = f"; nothing better by round {len(rounds):,}" * (first < len(rounds))
    return f"in round {first:,}{by}{later}"


def method_facts(solution: Result) -> list[tuple[str, object]]:
    return [
        ("structure", "; ".join(solution.structure) or "none found"),
        ("strategy", solution.strategy or ("one QUBO" if solution.history else "none needed")),
        ("backend", solution.backend + " (emulated)" * solution.emulated),
        *[("kernel", solution.info.get("kernel"))] * ("kernel" in solution.info),
        ("rounds", f"{len(solution.history):,}, of up to {solution.num_variables:,} variables"),
    ]


def describe_method(solution: Result) -> Text:
    parts = [_table(method_facts(solution), "<<")]
    if steps := step_rows(solution):
        parts.append(_table([STEP_HEADS, *steps], "<>>>"))
    if solution.classical_steps:
        parts.append("\n  ".join(map(printable, ["classical steps", *solution.classical_steps])))
    return Text("\n\n".join(parts))


def describe_plan(plan: Plan) -> Text:
    ranges = [RANGE_HEADS, *_shortened(range_rows(plan))]
    parts = [_table(plan_facts(plan), "<<"), _table(ranges, "<>>>>")]
    if steps := step_rows(plan):
        idle = {
            step.name: None for step in plan.reductions if step.name not in {s[0] for s in steps}
        }
        note = f"\nThe size did not change in: {', '.join(idle)}." * bool(idle)
        parts.insert(1, _table([STEP_HEADS, *steps], "<>>>") + note)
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
        ("bits saved", f"{plan.variables_saved:,}{_why_none_is_saved(plan)}"),
    ]
    if plan.structure:
        facts.append(("structure", "; ".join(plan.structure)))
    if plan.separable:
        facts.append(("separable", "each number is a QUBO of its own, so little is left to anneal"))
    if plan.expected_loss is not None:
        bound = f"the bound for any encoding of this size is {plan.loss_bound:.3g}"
        facts.append(("expected loss", f"{plan.expected_loss:.3g} ({bound})"))
    if plan.penalty_weights:
        facts.append(("penalised rows", f"{len(plan.penalty_weights):,}"))
        facts.append(("dynamic range", f"{plan.dynamic_range:.1e}"))
    return facts


def _why_none_is_saved(plan: Plan) -> str:
    if plan.variables_saved or not plan.groups:
        return ""
    if plan.expected_loss is None:
        return " (not counted: there is no expected loss to compare by)"
    return " (without sharing, no more would be needed for the same expected loss)"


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
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (zip(row, aligns, widths, strict=True) for row in cells)
    return "\n".join("  ".join(f"{c:{a}{w}}" for c, a, w in line).rstrip() for line in lines)
