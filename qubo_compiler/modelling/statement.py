"""What a model holds: how it prints, and the program that it stands for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qubo_backends import RowKind
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Objective, Program, Rows
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import in_bits, plus_squares, plus_terms, with_activities
from qubo_compiler.modelling.comparison import Comparison
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.printing import Printer
from qubo_compiler.modelling.variables import Declaration, Variables, indexed_names

_LINES_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Constraint:
    comparison: Comparison
    weights: Floats  # (cells,), infinite where hard
    squared: bool


class Statement:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.goal, self.maximises = Formulas(Polynomials.of_constants(np.zeros(1))), False
        self.constraints: dict[str, Constraint] = {}

    def to_program(self) -> tuple[Program, AffineMap]:
        """The program to minimise, with bits for spins, and the map back to the variables."""
        variables = self.variables
        if not variables.size:
            raise InputError('the model has no variables; add some, as with model.binary("x").')
        rows = Rows.stacked([self._rows(), *_declared_rows(variables)])
        if len(set(rows.names)) < len(rows):
            repeated = next(name for at, name in enumerate(rows.names) if name in rows.names[:at])
            raise InputError(f"two constraints are named {repeated!r}; rename one.")
        program = Program(
            self._cost(),
            np.concatenate([each.lower for each in variables.declared]),
            np.concatenate([each.upper for each in variables.declared]),
            ~variables.of_kind("real"),
            rows,
            tuple(each.positions for each in variables.declared if each.kind == "permutation"),
        )
        return in_bits(program, variables.spins)

    def __repr__(self) -> str:
        return self._printed(Printer(self.variables))

    def _repr_latex_(self) -> str:
        return f"${self._printed(Printer(self.variables, latex=True))}$"

    def _cost(self) -> Objective:
        size, sign = self.variables.size, -1.0 if self.maximises else 1.0
        cost = self.goal.each(lambda each: each.scaled(sign))
        weights, forms = cost.squares
        # Only a square that costs something can stay one.
        stays = weights.coefficients > 0
        terms = cost.terms
        if not stays.all():
            terms = Formulas(terms, weights.where(~stays), forms).expanded
        if terms.degree > 2:
            terms = terms.merged(self.variables.bits, self.variables.spins)
        _require_finite("the objective", terms, weights, forms)
        objective = plus_terms(Objective.of_squares(np.zeros((0, size)), np.zeros(0)), terms)
        if not stays.any():
            return objective
        matrix, constants = forms.take(np.flatnonzero(stays)).affine_part(size)
        return plus_squares(objective, matrix, -constants, weights.coefficients[stays])

    def _rows(self) -> Rows:
        if not (added := list(self.constraints.values())):
            return Rows.none(self.variables.size)
        sides = [each.comparison for each in added]
        activities = Polynomials.stacked([side.formulas.expanded for side in sides])
        activities = activities.merged(self.variables.bits, self.variables.spins)
        _require_finite("a constraint", activities)
        named = zip(self.constraints, sides, strict=True)
        rows = Rows.of(
            sparse.csr_array((len(activities), self.variables.size)),
            np.concatenate([side.lower for side in sides]),
            np.concatenate([side.upper for side in sides]),
            [row for name, side in named for row in indexed_names(name, side.shape)],
            weights=np.concatenate([each.weights for each in added]),
            squared=np.repeat([each.squared for each in added], [len(s.lower) for s in sides]),
        )
        return with_activities(rows, activities)

    def _printed(self, printer: Printer) -> str:
        aim = "maximize" if self.maximises else "minimize"
        lines = [(printer.word(aim), printer.formula(self.goal, 0))]
        for name, constraint in list(self.constraints.items())[:_LINES_SHOWN]:
            lines.append((printer.word(f"{name}:"), _described(constraint, printer)))
        for each in self.variables.declared[:_LINES_SHOWN]:
            lines.append((printer.word(each.name), printer.word(_domain(each))))
        if max(len(self.constraints), len(self.variables.declared)) > _LINES_SHOWN:
            rows = sum(len(each.weights) for each in self.constraints.values())
            counts = f"{self.variables.size:,} variables and {rows:,} constraints in all"
            lines.append((printer.sign("…"), printer.word(counts)))
        return printer.table(lines)


def _declared_rows(variables: Variables) -> list[Rows]:
    """The constraints that choices and permutations carry, already typed."""
    blocks = []
    for each in variables.declared:
        if each.kind == "choice":
            groups = each.positions.reshape(-1, each.shape[-1])
            names, kind = indexed_names(f"one {each.name}", each.shape[:-1]), RowKind.ONE_HOT
        elif each.kind == "permutation":
            groups, kind = np.vstack([each.positions, each.positions.T]), RowKind.PERMUTATION
            indices = [index for at in range(each.shape[0]) for index in (f"{at},:", f":,{at}")]
            names = [f"one {each.name}[{index}]" for index in indices[::2] + indices[1::2]]
        else:
            continue
        entries = (
            np.ones(groups.size),
            groups.ravel(),
            groups.shape[1] * np.arange(len(groups) + 1),
        )
        matrix = sparse.csr_array(entries, (len(groups), variables.size))
        blocks.append(Rows.of(matrix, 1, 1, names, kinds=kind))
    return blocks


def _require_finite(where: str, *parts: Polynomials) -> None:
    if not all(np.isfinite(part.coefficients).all() for part in parts):
        raise InputError(f"a coefficient of {where} overflows float64; rescale it towards 1.")


def _described(constraint: Constraint, printer: Printer) -> str:
    """The first cell stands for the rest."""
    if not (count := len(constraint.weights)):
        return printer.word("none")
    notes = [f"and {count - 1:,} more"] * (count > 1)
    if np.isfinite(weight := constraint.weights[0]):
        notes.insert(0, f"soft, at {weight:g} a unit{' squared' * constraint.squared}")
    note = printer.word(f"  ({'; '.join(notes)})") if notes else ""
    return constraint.comparison.describe(printer, 0) + note


def _domain(declaration: Declaration) -> str:
    text, shape = declaration.kind, declaration.shape
    if text in ("integer", "real") and len(declaration.lower):
        text += f" in [{declaration.lower.min():g}, {declaration.upper.max():g}]"
    return text + (f", of shape {shape}" if shape else "")
