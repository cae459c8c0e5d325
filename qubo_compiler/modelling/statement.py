"""What a model holds: how it prints, and the program that it stands for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qubo_backends import RowKind
from qubo_backends.errors import InputError
from qubo_backends.model import Floats
from qubo_backends.program import AffineMap, Objective, Program, Rows
from qubo_backends.program.arrays import Flags
from qubo_backends.program.polynomials import Polynomials
from qubo_backends.program.rewriting import in_bits, plus_squares, plus_terms, with_activities
from qubo_compiler.modelling.comparison import Claim, Comparison, clauses, waived
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.labels import Axes, Shape, subscripts
from qubo_compiler.modelling.printing import Printer
from qubo_compiler.modelling.variables import Declaration, Variables, indexed_names

_LINES_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Constraint:
    claim: Claim
    shape: Shape
    axes: Axes
    weights: Floats  # (cells,), infinite where hard
    squared: bool
    # It applies only in the cells where this holds.
    when: Claim | None = None


class Statement:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.goal, self.maximises = Formulas(Polynomials.of_constants(np.zeros(1))), False
        self.constraints: dict[str, Constraint] = {}

    def to_program(self) -> tuple[Program, AffineMap]:
        """The program to minimise, and the map back to the declared variables.

        It has bits for spins, and the targets of the definitions in use after all the others.
        """
        variables = self.variables
        if not (shown := sum(len(each.lower) for each in variables.declared)):
            raise InputError('the model has no variables; add some, as with model.binary("x").')
        rows, activities = self._rows()
        cost = self.goal.each(lambda each: each.scaled(-1.0 if self.maximises else 1.0))
        definitions = variables.definitions_of(np.append(cost.used, activities.variables))
        order, places = variables.in_order(definitions)
        if len(order) < variables.size or (np.diff(order) != 1).any():
            cost, activities = cost.renumbered(places), activities.renumbered(places)
            definitions = definitions.renumbered(places)
        size, spins, arrays = len(order), variables.spins[order], variables.arrays().values()
        rows = with_activities(
            replace(rows, matrix=sparse.csr_array((len(rows), size))), activities
        )
        rows = Rows.stacked([rows, *_declared_rows(arrays, size)])
        if len(set(rows.names)) < len(rows):
            repeated = next(name for name, count in Counter(rows.names).items() if count > 1)
            raise InputError(f"two constraints are named {repeated!r}; rename one.")
        program = Program(
            _objective(cost, variables.bits[order], spins),
            variables.bounds[0, order],
            variables.bounds[1, order],
            variables.whole[order],
            rows,
            tuple(each.positions for each in arrays if each.kind == "permutation"),
            definitions,
        )
        program, readout = in_bits(program, spins)
        if definitions:
            dropping = AffineMap(np.zeros(shown), sparse.eye_array(shown, size, format="csr"))
            readout = dropping.after(readout)
        return program, readout

    def __repr__(self) -> str:
        return self._printed(Printer(self.variables))

    def _repr_latex_(self) -> str:
        return f"${self._printed(Printer(self.variables, latex=True))}$"

    def _rows(self) -> tuple[Rows, Polynomials]:
        """The rows without their terms, and those terms."""
        variables, names = self.variables, []
        sides: list[Comparison] = []
        sources: list[Constraint] = []
        for name, each in self.constraints.items():
            found = clauses(each.claim, variables, each.when, bool(np.isfinite(each.weights).any()))
            cells = indexed_names(name, each.shape, each.axes)
            for at, (side, waivers) in enumerate(found, 1):
                sides.append(side if waivers is None else waived(side, waivers, variables))
                names += cells if len(found) == 1 else [f"{cell} ({at})" for cell in cells]
                sources.append(each)
        if not sides:
            return Rows.none(0), Polynomials.of_constants(np.zeros(0))
        activities = Polynomials.stacked([side.formulas.expanded for side in sides])
        activities = activities.merged(variables.bits, variables.spins)
        _require_finite("a constraint", activities)
        rows = Rows.of(
            sparse.csr_array((len(activities), 0)),
            np.concatenate([side.lower for side in sides]),
            np.concatenate([side.upper for side in sides]),
            names,
            weights=np.concatenate([each.weights for each in sources]),
            squared=np.repeat([each.squared for each in sources], [len(s.lower) for s in sides]),
        )
        return rows, activities

    def _printed(self, printer: Printer) -> str:
        aim = "maximize" if self.maximises else "minimize"
        lines = [(printer.word(aim), printer.formula(self.goal, 0))]
        for name, constraint in list(self.constraints.items())[:_LINES_SHOWN]:
            lines.append((printer.word(f"{name}:"), _described(constraint, printer)))
        for each in self.variables.declared[:_LINES_SHOWN]:
            lines.append((printer.word(each.name), printer.word(_domain(each))))
        if max(len(self.constraints), len(self.variables.declared)) > _LINES_SHOWN:
            rows = sum(len(each.weights) for each in self.constraints.values())
            count = self.variables.size - len(self.variables.sources)
            counts = f"{count:,} variables and {rows:,} constraints in all"
            lines.append((printer.sign("…"), printer.word(counts)))
        return printer.table(lines)


def _objective(cost: Formulas, bits: Flags, spins: Flags) -> Objective:
    weights, forms = cost.squares
    # Only a square that costs something can stay one.
    stays = weights.coefficients > 0
    terms = cost.terms
    if not stays.all():
        terms = Formulas(terms, weights.where(~stays), forms).expanded
    if terms.degree > 2:
        terms = terms.merged(bits, spins)
    _require_finite("the objective", terms, weights, forms)
    objective = plus_terms(Objective.of_squares(np.zeros((0, len(bits))), np.zeros(0)), terms)
    if not stays.any():
        return objective
    matrix, constants = forms.take(np.flatnonzero(stays)).affine_part(len(bits))
    return plus_squares(objective, matrix, -constants, weights.coefficients[stays])


def _declared_rows(arrays: Iterable[Declaration], size: int) -> list[Rows]:
    """The constraints that choices and permutations carry, already typed."""
    blocks = []
    for each in arrays:
        if each.kind == "choice":
            groups = each.positions.reshape(-1, each.shape[-1])
            names = indexed_names(f"one {each.name}", each.shape[:-1], each.axes[:-1])
            kind = RowKind.ONE_HOT
        elif each.kind == "permutation":
            groups, kind = np.vstack([each.positions, each.positions.T]), RowKind.PERMUTATION
            lines, columns = subscripts(each.shape, each.axes)
            indices = [f"{at},:" for at in lines] + [f":,{at}" for at in columns]
            names = [f"one {each.name}[{index}]" for index in indices]
        else:
            continue
        entries = (
            np.ones(groups.size),
            groups.ravel(),
            groups.shape[1] * np.arange(len(groups) + 1),
        )
        matrix = sparse.csr_array(entries, (len(groups), size))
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
    if constraint.when is not None:
        note = printer.word(" when ") + constraint.when.describe(printer, 0) + note
    return constraint.claim.describe(printer, 0) + note


def _domain(declaration: Declaration) -> str:
    text, shape = declaration.kind, declaration.shape
    if text in ("integer", "real") and len(declaration.lower):
        text += f" in [{declaration.lower.min():g}, {declaration.upper.max():g}]"
    return text + (f", of shape {shape}" if shape else "")
