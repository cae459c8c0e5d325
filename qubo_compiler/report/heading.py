"""What a report is about, in words."""

from __future__ import annotations

import numpy as np

from qubo_compiler.problems.portfolio import Portfolio
from qubo_compiler.problems.problem import Problem
from qubo_compiler.problems.regression import Regression
from qubo_compiler.problems.svm import SVM
from qubo_compiler.solution import Solution
from qubo_compiler.solving.result import NO_BACKEND


def title_of(problem: Problem, source: str | None) -> str:
    if isinstance(problem, Regression):
        kind = f"Regression of {problem.summary.target}"
    elif isinstance(problem, Portfolio | SVM):
        kind = type(problem).__name__
    else:
        kind = "Constrained model" if len(problem.lowering.program.constraints) else "Model"
    return kind if source is None else f"{kind}, from {source}"


def summary_of(solution: Solution) -> str:
    where = "by presolve alone" if solution.backend == NO_BACKEND else f"on {solution.backend}"
    return f"{_size_of(solution.problem)}. Solved {where}."


def _size_of(problem: Problem) -> str:
    size = len(problem.names)
    if isinstance(problem, Regression):
        features = _counted(size - problem.fit_intercept, "feature")
        return f"{_counted(problem.summary.moments.rows, 'row')} and {features}"
    if isinstance(problem, Portfolio | SVM):
        return _counted(size, "asset" if isinstance(problem, Portfolio) else "row")
    program = problem.lowering.program
    reals = int(np.count_nonzero(~program.integer))
    kinds = "all discrete" if not reals else "all real" if reals == size else f"{reals:,} real"
    rows = (
        f", under {_counted(len(program.constraints), 'constraint')}"
        if len(program.constraints)
        else ""
    )
    sense = "Maximised" if problem.maximise else "Minimised"
    return f"{sense} over {_counted(size, 'variable')} ({kinds}){rows}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
