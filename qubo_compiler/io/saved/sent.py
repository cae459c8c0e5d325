"""A round that has not been scored yet, with all that it takes to fetch and decode it."""

from qubo_backends import BinaryModel, Factors
from qubo_backends.program import Program
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.grids import encoding_fields, read_encoding
from qubo_compiler.io.saved.models import read_reduced, reduced_fields
from qubo_compiler.io.saved.problems import problem_fields, read_problem
from qubo_compiler.io.saved.programs import (
    lowering_fields,
    program_fields,
    read_lowering,
    read_program,
)
from qubo_compiler.io.saved.record import Record
from qubo_compiler.options import MAX_QUBO_VARIABLES
from qubo_compiler.problems.binary import BinaryProblem
from qubo_compiler.problems.problem import Problem
from qubo_compiler.solving.scoring import Decoder
from qubo_compiler.solving.sent import Sent
from qubo_compiler.solving.strategy import Proposal


def sent_fields(sent: Sent) -> Fields:
    proposal = sent.proposal
    return {
        "lowering": lowering_fields(sent.decoder.lowering),
        "search": reduced_fields(sent.decoder.reduced),
        **_model_fields(proposal.model),
        "encoding": encoding_fields(proposal.encoding),
        "centre": proposal.centre,
        "origins": [{"point": point, "bits": int(bits)} for point, bits in proposal.origins],
        "conflicts": None if proposal.conflicts is None else 1.0 * proposal.conflicts,
        "completes": sent.completes,
        "strategy": sent.strategy,
        "classical_steps": sent.classical_steps + proposal.classical_steps,
    }


def read_sent(record: Record, problem: Problem) -> Sent:
    lowering = read_lowering(record.part("lowering"), len(problem.names))
    reduced = read_reduced(record.part("search"), lowering.program)
    model, size = _read_model(record), reduced.program.size
    encoding, bits = read_encoding(record.part("encoding"), size), model.num_variables
    record.require(encoding.num_bits == bits, "encoding", "does not fit the model")
    origins = [(part.floats("point", size), part.count("bits")) for part in record.parts("origins")]
    record.require(sum(count for _, count in origins) in (0, bits), "origins", "lack bits")
    conflicts = record.optional("conflicts", record.matrix, bits, bits)
    centre = record.floats("centre", size)
    return Sent(
        Decoder(problem, lowering, reduced),
        Proposal(model, encoding, centre, origins=tuple(origins), conflicts=conflicts),
        record.flag("completes"),
        record.optional("strategy", record.text),
        record.texts("classical_steps"),
    )


def _model_fields(model: BinaryModel | Program) -> Fields:
    if isinstance(model, Program):
        return {"program": program_fields(model)}
    if (factors := model.factors) is None:
        return {"bqm": problem_fields(BinaryProblem(model.bqm))}
    parts = ("quadratic", "linear", "constant", "weights")
    return {"qubo": {part: getattr(factors, part) for part in parts}}


def _read_model(record: Record) -> BinaryModel | Program:
    if part := record.optional("program", record.part):
        return read_program(part)
    if part := record.optional("bqm", record.part):
        problem = read_problem(part)
        assert isinstance(problem, BinaryProblem)
        return BinaryModel(problem.bqm)
    part = record.part("qubo")
    numbers = len(linear := part.floats("linear", None))
    quadratic = part.matrix("quadratic", numbers, numbers)
    weights = part.sparse("weights", numbers, MAX_QUBO_VARIABLES)
    return BinaryModel(Factors(quadratic, linear, part.number("constant"), weights))
