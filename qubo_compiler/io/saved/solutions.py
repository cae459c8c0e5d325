"""Solutions."""

from collections.abc import Hashable
from dataclasses import asdict

import numpy as np

from qubo_compiler.io.labels import label_to_json
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.grids import encoding_fields, read_encoding
from qubo_compiler.io.saved.problems import problem_fields, read_problem
from qubo_compiler.io.saved.programs import read_steps
from qubo_compiler.io.saved.record import Record
from qubo_compiler.io.saved.samplesets import read_sampleset, sampleset_fields
from qubo_compiler.problems.problem import Problem
from qubo_compiler.solution import Round, Solution
from qubo_compiler.solving.result import Alternative, Result


def solution_fields(solution: Solution) -> Fields:
    return {"problem": problem_fields(solution.problem)} | result_fields(solution)


def result_fields(solution: Result) -> Fields:
    """Without its problem."""
    return {
        "values": solution.values,
        "objective": solution.objective,
        "energy": solution.energy,
        "violated": [label_to_json(name) for name in solution.violations],
        "violations": np.array(list(solution.violations.values()), float),
        "start_objective": solution.start_objective,
        "backend": solution.backend,
        "emulated": solution.emulated,
        "num_variables": solution.num_variables,
        "variables_saved": solution.variables_saved,
        "sampleset": sampleset_fields(solution.sampleset),
        "encoding": encoding_fields(solution.encoding),
        "rounds": [_round_fields(entry) for entry in solution.history],
        "stopped": solution.stopped,
        "classical_steps": solution.classical_steps,
        "strategy": solution.strategy,
        **_prices_fields(solution.prices),
        "seconds": solution.seconds,
        "device_jobs": solution.device_jobs,
        "first_objective": solution.first_objective,
        "reductions": [asdict(step) for step in solution.reductions],
        "structure": solution.structure,
        "conflict": [label_to_json(name) for name in solution.conflict],
        "pool": [_member_fields(member) for member in solution.alternatives],
    }


def read_solution(record: Record, problem: Problem | None = None) -> Solution:
    problem, violated = problem or read_problem(record.part("problem")), record.labels("violated")
    amounts = record.floats("violations", len(violated)).tolist()
    members = record.optional("pool", record.parts) or ()
    return Solution(
        problem=problem,
        values=record.floats("values", len(problem.names)),
        objective=record.number("objective"),
        energy=record.number("energy"),
        violations=dict(zip(violated, amounts, strict=True)),
        start_objective=record.number("start_objective"),
        backend=record.text("backend"),
        emulated=record.flag("emulated"),
        num_variables=record.count("num_variables"),
        variables_saved=record.count("variables_saved"),
        sampleset=read_sampleset(record.part("sampleset")),
        encoding=read_encoding(record.part("encoding"), len(problem.names)),
        history=tuple(map(_read_round, record.parts("rounds"))),
        stopped=record.optional("stopped", record.text),
        classical_steps=record.texts("classical_steps"),
        strategy=record.optional("strategy", record.text),
        prices=_read_prices(record),
        first_objective=record.optional("first_objective", record.number),
        reductions=read_steps(record),
        structure=record.optional("structure", record.texts) or (),
        conflict=tuple(record.optional("conflict", record.labels) or ()),
        device_jobs=record.optional("device_jobs", record.count),
        seconds=record.optional("seconds", record.number),
        alternatives=tuple(_read_member(part, len(problem.names)) for part in members),
    )


def _prices_fields(prices: dict[Hashable, float]) -> Fields:
    names = [label_to_json(name) for name in prices]
    return {"priced": names, "prices": np.array(list(prices.values()), float)}


def _read_prices(record: Record) -> dict[Hashable, float]:
    priced = record.optional("priced", record.labels) or ()
    prices = record.floats("prices", len(priced)).tolist() if priced else []
    return dict(zip(priced, prices, strict=True))


def _member_fields(member: Alternative) -> Fields:
    return {
        "values": member.values,
        "objective": member.objective,
        "energy": member.energy,
        **_prices_fields(member.prices),
        "choices": member.choices,
    }


def _read_member(record: Record, size: int) -> Alternative:
    return Alternative(
        values=record.floats("values", size),
        objective=record.number("objective"),
        energy=record.number("energy"),
        prices=_read_prices(record),
        choices=record.floats("choices", None),
    )


def _round_fields(entry: Round) -> Fields:
    return {
        "objective": entry.objective,
        "feasible": entry.feasible,
        "sampled_objective": entry.sampled_objective,
        "num_variables": entry.num_variables,
    }


def _read_round(record: Record) -> Round:
    return Round(
        objective=record.number("objective"),
        feasible=record.flag("feasible"),
        sampled_objective=record.number("sampled_objective"),
        num_variables=record.count("num_variables"),
    )
