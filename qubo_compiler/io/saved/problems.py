"""Each kind of problem. They are rebuilt through their constructors, which check them."""

from collections.abc import Callable
from typing import Any

import dimod
import numpy as np

from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_compiler.data import Features, Moments, Summary
from qubo_compiler.io.exchange.listing import Listing
from qubo_compiler.io.labels import label_to_json
from qubo_compiler.io.saved.archive import Fields
from qubo_compiler.io.saved.modelling import modelled_fields, read_modelled
from qubo_compiler.io.saved.programs import (
    map_fields,
    program_fields,
    read_map,
    read_program,
    read_rows,
    rows_fields,
)
from qubo_compiler.io.saved.record import Record
from qubo_compiler.problems.binary import BinaryProblem, Maximised
from qubo_compiler.problems.dimod_models import SpinProgram
from qubo_compiler.problems.discrete import DiscreteProblem
from qubo_compiler.problems.modelled import ModelProblem
from qubo_compiler.problems.polynomial import PolynomialProgram
from qubo_compiler.problems.portfolio import Portfolio
from qubo_compiler.problems.problem import Problem, distinct_names
from qubo_compiler.problems.quadratic import QuadraticProgram
from qubo_compiler.problems.regression import Regression
from qubo_compiler.problems.svm import SVM

VARTYPES = ("BINARY", "SPIN")


def problem_fields(problem: Problem) -> Fields:
    # A subclass would come back as its parent, and so as another problem.
    for kind, (classes, fields, _) in _KINDS.items():
        if type(problem) in classes:
            names = [label_to_json(name) for name in problem.names]
            return {"kind": kind, "names": names, **fields(problem)}
    raise InputError(
        f"a {type(problem).__name__} cannot be saved. State it as a QuadraticProgram, or export "
        "its BQM."
    )


def read_problem(record: Record) -> Problem:
    problem = _KINDS[record.text("kind", _KINDS)][2](record)
    problem.names = distinct_names("names", record.labels("names"), len(problem.names), "")
    return problem


def _regression_fields(problem: Regression) -> Fields:
    moments = problem.summary.moments
    return {
        "features": problem.summary.features.to_json(),
        "file_columns": list(problem.summary.features.file_columns),
        "target": problem.summary.target,
        "observations": moments.rows,
        "total_weight": moments.weight,
        "mean": moments.mean,
        "mean_remainder": moments.remainder + np.zeros(len(moments.mean)),
        "root": moments.root,
        "fit_intercept": problem.fit_intercept,
        "l2": problem.l2,
        "l1": problem.l1,
        "max_features": problem.max_features,
        **_bounds_fields(problem.bounds),
    }


def _read_regression(record: Record) -> Regression:
    file_columns = tuple(map(str, record.optional("file_columns", record.labels) or ()))
    features = Features(Features.from_json(record.raw("features", list)).columns, file_columns)
    width, weight = len(features.names) + 1, record.number("total_weight")
    record.require(0 < weight < np.inf, "total_weight", "is out of range")
    moments = Moments(
        rows=record.count("observations"),
        weight=weight,
        mean=record.floats("mean", width),
        root=record.floats("root", None, width),
        remainder=record.floats("mean_remainder", width),
    )
    return Regression.from_summary(
        Summary(moments, features, record.text("target")),
        fit_intercept=record.flag("fit_intercept"),
        l2=record.number("l2"),
        l1=record.number("l1"),
        bounds=_read_bounds(record),
        max_features=record.optional("max_features", record.count),
    )


def _program_fields(problem: QuadraticProgram) -> Fields:
    return {
        "quadratic": problem.quadratic,
        "linear": problem.linear,
        "constant": problem.constant,
        "maximise": problem.maximise,
        "integer": problem.integer,
        "spins": problem.spins if isinstance(problem, SpinProgram) else None,
        "rows": rows_fields(problem.rows),
        **_bounds_fields(problem.bounds),
    }


def _read_program(record: Record) -> QuadraticProgram:
    linear = record.floats("linear", None)
    spins = record.optional("spins", record.flags, len(linear))
    problem = (QuadraticProgram if spins is None else SpinProgram)(
        record.matrix("quadratic", len(linear), len(linear)),
        linear,
        record.number("constant"),
        bounds=_read_bounds(record),
        integrality=record.flags("integer"),
        maximise=record.flag("maximise"),
    )
    problem.rows = read_rows(record.part("rows"), len(linear))
    if isinstance(problem, SpinProgram):
        problem.spins = spins
    return problem


def _polynomial_fields(problem: PolynomialProgram) -> Fields:
    return {
        "program": program_fields(problem.program),
        "maximise": problem.maximise,
        "readout": map_fields(problem.readout),
    }


def _read_polynomial(record: Record) -> PolynomialProgram:
    program = read_program(record.part("program"))
    readout = read_map(record, "readout", program.size, program.size)
    names = record.labels("names", program.size)
    return PolynomialProgram(names, program, maximise=record.flag("maximise"), readout=readout)


def _discrete_fields(problem: DiscreteProblem) -> Fields:
    return {
        "program": program_fields(problem.lowering.program),
        "cases": [label_to_json(tuple(cases)) for cases in problem.cases],
    }


def _read_discrete(record: Record) -> DiscreteProblem:
    program, cases = read_program(record.part("program")), record.labels("cases")
    counts = np.diff(program.constraints.matrix.indptr)
    record.require(counts.sum() == program.size and counts.all(), "program", "lacks cases")
    labelled: Any = cases
    record.require(not cases or [*map(len, labelled)] == [*counts], "cases", "do not fit the rest")
    return DiscreteProblem(record.labels("names"), counts, program.objective, labelled)


def _portfolio_fields(problem: Portfolio) -> Fields:
    return {
        "mean": problem.mean,
        "covariance": problem.covariance,
        "risk_aversion": problem.risk_aversion,
        "target_return": problem.target_return,
        "budget": problem.budget,
        "max_assets": problem.max_assets,
        "min_holding": problem.min_holding,
        **_bounds_fields(problem.bounds),
    }


def _read_portfolio(record: Record) -> Portfolio:
    return Portfolio(
        record.floats("mean"),
        record.floats("covariance"),
        risk_aversion=record.optional("risk_aversion", record.number),
        target_return=record.optional("target_return", record.number),
        budget=record.number("budget"),
        bounds=_read_bounds(record),
        max_assets=record.optional("max_assets", record.count),
        min_holding=record.number("min_holding"),
    )


def _svm_fields(problem: SVM) -> Fields:
    classes = problem.classes
    is_numeric = classes.dtype.kind in "biuf"
    return {
        "features": problem.features.to_json(),
        "points": problem.points,
        "in_second_class": problem.signs > 0,
        "classes": classes if is_numeric else [label_to_json(label) for label in classes],
        "C": problem.C,
        "kernel": problem.kernel,
        "gamma": problem.gamma,
    }


def _read_svm(record: Record) -> SVM:
    features = Features.from_json(record.raw("features", list))
    problem = SVM(
        record.floats("points", None, len(features.names)),
        record.flags("in_second_class"),
        C=record.number("C"),
        kernel=record.text("kernel"),
        gamma=record.number("gamma"),
    )
    problem.features = features
    if isinstance(record.raw("classes"), list):
        problem.classes = np.fromiter(record.labels("classes", 2), object)
    else:
        problem.classes = record.array("classes", "biuf", 2)
    return problem


def _binary_fields(problem: BinaryProblem) -> Fields:
    terms = Listing.of(problem.bqm)
    return {
        "vartype": terms.vartype.name,
        "maximise": problem.maximise,
        "linear": terms.linear,
        "pairs": np.array([terms.rows, terms.columns]),
        "couplings": terms.couplings,
        "offset": terms.offset,
    }


def _read_binary(record: Record) -> BinaryProblem:
    linear, couplings = record.floats("linear", None), record.floats("couplings", None)
    one, other = record.ints("pairs", range(len(linear)), 2, len(couplings))
    vartype = dimod.Vartype[record.text("vartype", VARTYPES)]
    terms = Listing.of_terms(vartype, linear, one, other, couplings, record.number("offset"))
    bqm = terms.to_bqm(distinct_names("names", record.labels("names"), len(linear), ""))
    return Maximised(bqm) if record.flag("maximise") else BinaryProblem(bqm)


def _bounds_fields(bounds: tuple[Floats, Floats]) -> Fields:
    return {"lower": bounds[0], "upper": bounds[1]}


def _read_bounds(record: Record) -> tuple[Floats, Floats]:
    return record.limits("lower", None), record.limits("upper", None)


_KINDS: dict[str, tuple[tuple[type, ...], Callable[[Any], Fields], Callable[[Record], Problem]]] = {
    "regression": ((Regression,), _regression_fields, _read_regression),
    "program": ((QuadraticProgram, SpinProgram), _program_fields, _read_program),
    "polynomial": ((PolynomialProgram,), _polynomial_fields, _read_polynomial),
    "modelled": ((ModelProblem,), modelled_fields, read_modelled),
    "discrete": ((DiscreteProblem,), _discrete_fields, _read_discrete),
    "portfolio": ((Portfolio,), _portfolio_fields, _read_portfolio),
    "svm": ((SVM,), _svm_fields, _read_svm),
    "binary": ((BinaryProblem, Maximised), _binary_fields, _read_binary),
}
