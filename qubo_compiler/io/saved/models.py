"""Compiled models. Nothing is compiled again, so the same bits always decode to the same values."""

import numpy as np

from qubo_backends.model import Factors
from qubo_compiler.compiled import Compiled
from qubo_compiler.encoding.allocation import Budget
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.grids import encoding_fields, grid_fields, read_encoding, read_grid
from qubo_compiler.io.saved.problems import problem_fields, read_problem
from qubo_compiler.io.saved.programs import (
    lowering_fields,
    program_fields,
    read_lowering,
    read_program,
    read_readout,
    readout_fields,
)
from qubo_compiler.io.saved.record import Record
from qubo_compiler.options import MAX_QUBO_VARIABLES
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.problem import ProgramProblem
from qubo_compiler.program import Program
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.qubo.penalties import Penalties
from qubo_compiler.ranges.belief import Pilot
from qubo_compiler.ranges.pairs import SharingPlan
from qubo_compiler.stage import BinaryStage, Setting, Stage


def model_fields(compiled: Compiled) -> Fields:
    stage, pilot, plan = compiled.stage, compiled.pilot, compiled.sharing_plan
    fields: Fields = {"problem": problem_fields(compiled.problem)}
    if isinstance(stage, BinaryStage):
        return fields
    return fields | {
        "lowering": lowering_fields(stage.problem.lowering),
        "search": _setting_fields(stage.setting),
        "grid": grid_fields(stage.grid),
        "qubo": _qubo_fields(stage.qubo),
        "pilot": pilot and _pilot_fields(pilot),
        "pairs": plan and {"positions": plan.pairs, "shared_bits": plan.shared_bits},
        "chose_ranges": compiled.chose_ranges,
    }


def read_compiled(record: Record) -> Compiled:
    problem = read_problem(record.part("problem"))
    if isinstance(problem, BinaryProblem):
        return Compiled(BinaryStage(problem))
    assert isinstance(problem, ProgramProblem)
    problem.lowering = read_lowering(record.part("lowering"), len(problem.names))
    setting = _read_setting(record.part("search"), problem)
    grid = read_grid(record.part("grid"), setting.program.size)
    qubo = _read_qubo(record.part("qubo"), setting.program)
    record.require(grid.encoding.num_bits <= qubo.encoding.num_bits, "grid", "has too many bits")
    pilot, pairs = record.optional("pilot", record.part), record.optional("pairs", record.part)
    return Compiled(
        stage=Stage(setting, grid, qubo),
        pilot=_read_pilot(pilot, setting.program.size) if pilot else None,
        sharing_plan=_read_pairs(pairs) if pairs else None,
        chose_ranges=record.flag("chose_ranges"),
    )


def _setting_fields(setting: Setting) -> Fields:
    budget, penalties = setting.budget, setting.penalties
    return {
        "program": program_fields(setting.program),
        "substitution": readout_fields(setting.substitution),
        "bits": budget.bits,
        "max_variables": budget.total,
        "max_clique": budget.clique,
        "resolution": budget.resolution,
        "given_penalties": penalties.overrides,
        "penalty_factors": penalties.factors,
        "multipliers": penalties.multipliers,
    }


def _read_setting(record: Record, problem: ProgramProblem) -> Setting:
    program = read_program(record.part("program"))
    rows = len(program.rows)
    budget = Budget(
        bits=record.optional("bits", record.count),
        total=min(record.count("max_variables"), MAX_QUBO_VARIABLES),
        clique=record.optional("max_clique", record.count),
        resolution=record.number("resolution"),
    )
    record.require(0 <= budget.resolution < np.inf, "resolution", "is out of range")
    penalties = Penalties(
        overrides=record.limits("given_penalties", rows),
        factors=record.floats("penalty_factors", rows),
        multipliers=record.optional("multipliers", record.floats, rows),
    )
    substitution = read_readout(record, "substitution", problem.lowering.program.size, program.size)
    return Setting(problem, program, substitution, budget, penalties)


def _qubo_fields(qubo: Qubo) -> Fields:
    factors = qubo.factors
    scales = factors.objective_scales
    return {
        "encoding": encoding_fields(qubo.encoding),
        "quadratic": factors.quadratic,
        "linear": factors.linear,
        "constant": factors.constant,
        "roles": factors.roles,
        "gates": factors.gates,
        "objective_scales": None if scales is None else np.array(scales),
        "penalty_weights": qubo.weights,
        "penalised": qubo.penalised,
        "soft": qubo.soft,
        "dynamic_range": qubo.dynamic_range,
    }


def _read_qubo(record: Record, program: Program) -> Qubo:
    encoding = read_encoding(record.part("encoding"), program.size)
    record.require(encoding.num_bits <= MAX_QUBO_VARIABLES, "encoding", "has too many bits")
    numbers, rows = encoding.weights.shape[0], len(program.rows)
    roles = record.optional("roles", record.ints, range(3), numbers)
    scales = record.optional("objective_scales", record.floats, 2)
    factors = Factors(
        quadratic=record.floats("quadratic", numbers, numbers),
        linear=record.floats("linear", numbers),
        constant=record.number("constant"),
        weights=encoding.weights,
        roles=None if roles is None else roles.astype(np.int8),
        gates=None if roles is None else record.ints("gates", range(-1, numbers), numbers),
        objective_scales=None if scales is None else (float(scales[0]), float(scales[1])),
    )
    return Qubo(
        factors=factors,
        encoding=encoding,
        weights=record.floats("penalty_weights", rows),
        penalised=record.flags("penalised", rows),
        soft=record.flags("soft", rows) if rows else np.zeros(0, bool),
        dynamic_range=record.number("dynamic_range") if rows else None,
    )


def _pilot_fields(pilot: Pilot) -> Fields:
    # The root gives a user's own covariance back only to within round-off.
    return {"mean": pilot.mean, "root": pilot.root, "covariance": vars(pilot).get("covariance")}


def _read_pilot(record: Record, size: int) -> Pilot:
    pilot = Pilot.from_root(record.floats("mean", size), record.floats("root", size, None))
    if record.raw("covariance") is not None:
        pilot.covariance = record.floats("covariance", size, size)
    return pilot


def _read_pairs(record: Record) -> SharingPlan:
    positions = record.raw("positions", list)
    return SharingPlan.from_pairs(positions, shared_bits=record.count("shared_bits"))
