"""Programs, and the maps between their variables and the user's."""

from qubo_compiler.io.labels import label_to_json
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.record import Length, Record
from qubo_compiler.problems.problem import Lowering, Readout
from qubo_compiler.program import Objective, Program, Rows
from qubo_compiler.program.arrays import require_program_size


def rows_fields(rows: Rows) -> Fields:
    names = [label_to_json(name) for name in rows.names]
    return {"names": names, "matrix": rows.matrix, "lower": rows.lower, "upper": rows.upper}


def read_rows(record: Record, size: int) -> Rows:
    names = record.labels("names")
    return Rows(
        matrix=record.floats("matrix", len(names), size),
        lower=record.limits("lower", len(names)),
        upper=record.limits("upper", len(names)),
        names=names,
    )


def program_fields(program: Program) -> Fields:
    objective = program.objective
    return {
        "factor": objective.factor,
        "target": objective.target,
        "quadratic": objective.quadratic,
        "linear": objective.linear,
        "constant": objective.constant,
        "lower": program.lower,
        "upper": program.upper,
        "integer": program.integer,
        "rows": rows_fields(program.rows),
    }


def read_program(record: Record, size: Length = None) -> Program:
    linear, target = record.floats("linear", size), record.floats("target", None)
    require_program_size(size := len(linear))
    objective = Objective(
        factor=record.floats("factor", len(target), size),
        target=target,
        quadratic=record.optional("quadratic", record.floats, size, size),
        linear=linear,
        constant=record.number("constant"),
    )
    lower, upper = record.limits("lower", size), record.limits("upper", size)
    record.require((lower <= upper).all(), "lower", "is above its upper bound")
    rows = read_rows(record.part("rows"), size)
    return Program(objective, lower, upper, record.flags("integer", size), rows)


def readout_fields(readout: Readout | None) -> Fields | None:
    return None if readout is None else {"origin": readout.origin, "matrix": readout.matrix}


def read_readout(record: Record, key: str, outputs: int, inputs: int) -> Readout | None:
    if part := record.optional(key, record.part):
        return Readout(part.floats("origin", outputs), part.floats("matrix", outputs, inputs))
    record.require(outputs == inputs, key, "is missing")
    return None


def lowering_fields(lowering: Lowering) -> Fields:
    return {
        "program": program_fields(lowering.program),
        "readout": readout_fields(lowering.readout),
        "convex_form": lowering.convex_form and program_fields(lowering.convex_form),
        "guessed_upper": lowering.guessed_upper,
    }


def read_lowering(record: Record, variables: int) -> Lowering:
    program = read_program(record.part("program"))
    convex_form = record.optional("convex_form", record.part)
    return Lowering(
        program=program,
        readout=read_readout(record, "readout", variables, program.size),
        convex_form=read_program(convex_form) if convex_form else None,
        guessed_upper=record.optional("guessed_upper", record.flags, program.size),
    )
