"""Compiled models. Nothing is compiled again, so the same bits always decode to the same values."""

from dataclasses import asdict

import numpy as np

from qubo_backends.model import Factors
from qubo_backends.program import Program
from qubo_compiler.compiled import Compiled
from qubo_compiler.compiler import compile
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.grids import encoding_fields, grid_fields, read_encoding, read_grid
from qubo_compiler.io.saved.problems import problem_fields, read_problem
from qubo_compiler.io.saved.programs import (
    definitions_fields,
    lowering_fields,
    map_fields,
    program_fields,
    read_definitions,
    read_lowering,
    read_map,
    read_program,
    read_steps,
)
from qubo_compiler.io.saved.record import Record
from qubo_compiler.options import MAX_QUBO_VARIABLES
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.reductions.chain import Reduced
from qubo_compiler.solving.scoring import Decoder


def model_fields(compiled: Compiled) -> Fields:
    qubo, pilot, plan = compiled.qubo, compiled.pilot, compiled.sharing_plan
    fields: Fields = {"problem": problem_fields(compiled.problem)}
    if isinstance(compiled.problem, BinaryProblem):
        return fields
    return fields | {
        "lowering": lowering_fields(compiled.decoder.lowering),
        "search": _search_fields(compiled.decoder.reduced, qubo.budget, qubo.penalties),
        "grid": grid_fields(qubo.grid),
        "qubo": _qubo_fields(qubo),
        "pilot": pilot and _pilot_fields(pilot),
        "pairs": plan and {"positions": plan.pairs, "shared_bits": plan.shared_bits},
        "chose_ranges": compiled.chose_ranges,
        "classical_steps": compiled.classical_steps,
    }


def read_compiled(record: Record) -> Compiled:
    problem = read_problem(record.part("problem"))
    if isinstance(problem, BinaryProblem):
        return compile(problem)
    problem.lowering = read_lowering(record.part("lowering"), len(problem.names))
    reduced = read_reduced(record.part("search"), problem.lowering.program)
    pilot, pairs = record.optional("pilot", record.part), record.optional("pairs", record.part)
    return Compiled(
        decoder=Decoder(problem, problem.lowering, reduced),
        qubo=_read_qubo(record, reduced.program),
        pilot=_read_pilot(pilot, reduced.program.size) if pilot else None,
        sharing_plan=_read_pairs(pairs) if pairs else None,
        chose_ranges=record.flag("chose_ranges"),
        classical_steps=record.texts("classical_steps"),
    )


def reduced_fields(reduced: Reduced) -> Fields:
    return {
        "program": program_fields(reduced.program),
        "substitution": map_fields(reduced.inverse),
        "postsolve": definitions_fields(reduced.postsolve),
        "reductions": [asdict(step) for step in reduced.steps],
        "classical_steps": reduced.classical_steps,
    }


def _search_fields(reduced: Reduced, budget: Budget, penalties: Penalties) -> Fields:
    return reduced_fields(reduced) | {
        "bits": budget.bits,
        "max_variables": budget.total,
        "max_clique": budget.clique,
        "resolution": budget.resolution,
        "given_penalties": penalties.overrides,
        "penalty_factors": penalties.factors,
        "multipliers": penalties.multipliers,
    }


def read_reduced(record: Record, given: Program) -> Reduced:
    program = read_program(record.part("program"))
    record.require(len(program.constraints) >= len(given.constraints), "program", "lacks rows")
    inverse = read_map(record, "substitution", given.size, program.size)
    postsolve = read_definitions(record, "postsolve", given.size)
    return Reduced(program, inverse, read_steps(record), record.texts("classical_steps"), postsolve)


def _read_budget(record: Record) -> Budget:
    record.require(0 <= record.number("resolution") < np.inf, "resolution", "is out of range")
    return Budget(
        bits=record.optional("bits", record.count),
        total=min(record.count("max_variables"), MAX_QUBO_VARIABLES),
        clique=record.optional("max_clique", record.count),
        resolution=record.number("resolution"),
    )


def _read_penalties(record: Record, rows: int) -> Penalties:
    return Penalties(
        overrides=record.limits("given_penalties", rows),
        factors=record.floats("penalty_factors", rows),
        multipliers=record.optional("multipliers", record.floats, rows),
    )


def _qubo_fields(qubo: Qubo) -> Fields:
    factors = qubo.factors
    return {
        "encoding": encoding_fields(qubo.encoding),
        "quadratic": factors.quadratic,
        "linear": factors.linear,
        "constant": factors.constant,
        "penalty_weights": qubo.weights,
        "penalised": qubo.penalised,
        "soft": qubo.augmented,
        "dynamic_range": qubo.dynamic_range,
    }


def _read_qubo(model: Record, program: Program) -> Qubo:
    record, grid = model.part("qubo"), read_grid(model.part("grid"), program.size)
    encoding = read_encoding(record.part("encoding"), program.size)
    model.require(grid.encoding.num_bits <= encoding.num_bits, "grid", "has too many bits")
    numbers, rows = encoding.weights.shape[0], len(program.constraints)
    factors = Factors(
        quadratic=record.matrix("quadratic", numbers, numbers),
        linear=record.floats("linear", numbers),
        constant=record.number("constant"),
        weights=encoding.weights,
    )
    return Qubo(
        program=program,
        grid=grid,
        penalties=_read_penalties(model.part("search"), rows),
        budget=_read_budget(model.part("search")),
        factors=factors,
        encoding=encoding,
        weights=record.floats("penalty_weights", rows),
        penalised=record.flags("penalised", rows),
        augmented=record.flags("soft", rows) if rows else np.zeros(0, bool),
        dynamic_range=record.number("dynamic_range") if rows else None,
    )


def _pilot_fields(pilot: Pilot) -> Fields:
    # The root gives a user's own covariance back only to within round-off.
    return {"mean": pilot.mean, "root": pilot.root, "covariance": vars(pilot).get("covariance")}


def _read_pilot(record: Record, size: int) -> Pilot:
    dense = "array" in record.raw("root", dict)
    root = record.floats("root", size, None) if dense else record.sparse("root", size, 2 * size)
    pilot = Pilot.from_root(record.floats("mean", size), root)
    if record.raw("covariance") is not None:
        pilot.covariance = record.floats("covariance", size, size)
    return pilot


def _read_pairs(record: Record) -> SharingPlan:
    positions = record.raw("positions", list)
    return SharingPlan.from_pairs(positions, shared_bits=record.count("shared_bits"))
