"""Ten seconds on one thread against the published records of large plain models."""

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import dimod

import qubo_compiler as qc
from benchmarks.support.peers import BIFURCATION, NEAL, Peer
from benchmarks.support.records import CUTS, record_instance, shuffled
from benchmarks.support.report import has_peer, print_table
from benchmarks.support.timing import timed

SECONDS = 10.0
SEEDS = (1, 2, 3)
DENSE = ("K2000", "p3000.1")
# Of the time limit, for each setting that a peer tries.
TUNING_SHARE = 0.03
TRIAL_STEPS = 30


def peer_energies(peer: Peer, bqm: dimod.BinaryQuadraticModel, seconds: float) -> list[float]:
    """It is tuned one part of its setting at a time, on a seed of its own."""
    search = peer.prepare(bqm)
    # What a search costs before its first step is not charged either.
    first = {part: values[0] for part, values in peer.choices.items()}
    fixed = min(search(2, 0, **first)[1] for _ in range(2))

    def run(steps: int, seed: int, setting: dict[str, Any]) -> tuple[float, float]:
        """The energy, and the seconds of a step."""
        energy, spent = search(steps, seed, **setting)
        return energy, max(spent - fixed, 0.05 * spent) / steps

    def attempt(setting: dict[str, Any]) -> tuple[float, float]:
        pace = run(TRIAL_STEPS, 0, setting)[1]
        return run(max(2, math.ceil(TUNING_SHARE * seconds / pace)), 0, setting)

    best, (lowest, pace) = first, attempt(first)
    for part, values in peer.choices.items():
        for setting in [best | {part: value} for value in values[1:]]:
            if (found := attempt(setting))[0] < lowest:
                best, (lowest, pace) = setting, found
    energies = []
    for seed in SEEDS:
        energy, pace = run(math.ceil(seconds / pace), seed, best)
        energies.append(energy)
    return energies


def native_runs(
    bqm: dimod.BinaryQuadraticModel, seconds: float, **options: Any
) -> list[tuple[float, float]]:
    """The energy and the seconds of each seed's whole call."""
    options |= {"backend": "native", "num_threads": 1}
    # Between them, a short read and a long one compile every step.
    for num_sweeps in (30, 300):
        qc.solve(bqm, "native", rounds=1, num_reads=1, num_sweeps=num_sweeps)
    runs = [timed(qc.solve, bqm, time_limit=seconds, seed=seed, **options) for seed in SEEDS]
    return [(solution.objective, spent) for solution, spent in runs]


def gap(energies: Sequence[float], record: float) -> float:
    return 100 * (1 - statistics.median(energies) / record)


def sparse_rows(names: Sequence[str], peers: list[Peer], seconds: float) -> Iterator[list[object]]:
    table = []
    for name in names:
        bqm, record = record_instance(name)
        bqm = shuffled(bqm, 0)
        energies, times = zip(*native_runs(bqm, seconds), strict=True)
        descents = [energy for energy, _ in native_runs(bqm, seconds, num_sweeps=0)]
        found = [energies, descents, *(peer_energies(peer, bqm, seconds) for peer in peers)]
        table.append([gap(column, record) for column in found])
        cut = f"{-statistics.median(energies):,.0f}"
        yield [name, f"{-record:,}", cut, f"{max(times):.2f}", *(f"{x:.3f}%" for x in table[-1])]
    yield ["mean", "", "", "", *(f"{statistics.mean(x):.3f}%" for x in zip(*table, strict=True))]


def dense_rows(peers: list[Peer], seconds: float) -> Iterator[list[object]]:
    for name in DENSE:
        bqm, record = record_instance(name)
        bqm = shuffled(bqm, 0)
        runs = native_runs(bqm, seconds, target_energy=record)
        times = ", ".join(
            f"{spent:.1f}" if energy <= record else "missed" for energy, spent in runs
        )
        found = [[energy for energy, _ in runs], *(peer_energies(p, bqm, seconds) for p in peers)]
        yield [name, f"{-record:,}", times, *(f"{-statistics.median(x):,.0f}" for x in found)]


def main(quick: bool = False) -> None:
    peers = [NEAL, *([BIFURCATION] if has_peer("simulated_bifurcation") else [])]
    names = ["native", *(peer.name for peer in peers)]
    heads = [
        "graph",
        "record",
        "native's cut",
        "longest call, s",
        "native",
        "no sweeps",
        *names[1:],
    ]
    graphs, seconds = (["G35", "G72"], 0.5) if quick else (list(CUTS), SECONDS)
    print_table(heads, sparse_rows(graphs, peers, seconds))
    if not quick:
        heads = ["model", "record", "native's seconds to it, by seed", *names]
        print_table(heads, dense_rows(peers, seconds))
