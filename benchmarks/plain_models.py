"""Time to the best known value on bqp and Gset: `native` as it comes, against tuned peers."""

from collections.abc import Iterator, Sequence
from statistics import geometric_mean
from typing import Any

from benchmarks.support.instances import Instance, families
from benchmarks.support.report import figure, has_peer, milliseconds, print_table
from benchmarks.support.solvers import NATIVE, NEAL, OPENJIJ, TABU, Estimate, Solver

# Seconds for one setting on a family, and for the final measurement of the family.
TUNING_BUDGET = 0.5
FINAL_BUDGET = 4.0
TUNING_INSTANCES = 3


def tune(solver: Solver, instances: Sequence[Instance], budget: float) -> dict[str, Any]:
    """Improve one part of the setting at a time."""

    def score(setting: dict[str, Any]) -> float:
        share = budget / len(instances)
        estimates = [solver.measure(instance, share, 0, **setting) for instance in instances]
        # A miss must rank below any hit.
        return geometric_mean(seconds if hits else 4 * share for seconds, hits in estimates)

    best = {part: values[0] for part, values in solver.choices.items()}
    lowest = score(best)
    for part, values in solver.choices.items():
        for setting in [best | {part: value} for value in values[1:]]:
            if (seconds := score(setting)) < lowest:
                best, lowest = setting, seconds
    return best


def measure(solver: Solver, instances: Sequence[Instance], effort: float) -> list[Estimate]:
    """The final seeds are not those that the tuning saw."""
    setting = tune(solver, instances[:TUNING_INSTANCES], effort * TUNING_BUDGET)
    share = effort * FINAL_BUDGET / len(instances)
    return [solver.measure(instance, share, 1, **setting) for instance in instances]


def mean_seconds(estimates: Sequence[Estimate]) -> float:
    return geometric_mean(estimate.seconds for estimate in estimates)


def row(label: str, ours: list[Estimate], *peers: list[Estimate]) -> list[str]:
    def bound(estimates: list[Estimate]) -> str:
        return "" if all(estimate.hits for estimate in estimates) else "> "

    cells = [label, bound(ours) + milliseconds(mean_seconds(ours))]
    for peer in peers:
        ratio = mean_seconds(peer) / mean_seconds(ours)
        cells.append(f"{bound(peer)}{milliseconds(mean_seconds(peer))} ({figure(ratio)}×)")
    return cells


def rows(
    solvers: list[Solver], chosen: dict[str, list[Instance]], effort: float
) -> Iterator[list[str]]:
    pooled: list[list[Estimate]] = [[] for _ in solvers]
    for name, instances in chosen.items():
        found = [measure(solver, instances, effort) for solver in solvers]
        pooled = [earlier + new for earlier, new in zip(pooled, found, strict=True)]
        yield row(f"{name} ({len(instances)})", *found)
    yield row("geometric mean", *pooled)


def main(quick: bool = False) -> None:
    solvers = [NATIVE, NEAL, TABU, *([OPENJIJ] if has_peer("openjij") else [])]
    chosen = families()
    if quick:
        chosen = {name: chosen[name][:2] for name in ("bqp250", "G1")}
    heads = ["instances", *(f"{solver.name}, ms" for solver in solvers)]
    print_table(heads, rows(solvers, chosen, 0.2 if quick else 1.0))
