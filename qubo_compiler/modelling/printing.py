"""Formulas as text and as LaTeX. Long sums and large arrays are cut short."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from qubo_backends.errors import printable
from qubo_backends.program.definitions import Operator
from qubo_backends.program.polynomials import Polynomials
from qubo_compiler.modelling.formulas import Formulas
from qubo_compiler.modelling.labels import Axes, Shape, subscripts_at
from qubo_compiler.modelling.variables import Variables

_TERMS_SHOWN = 8
_CELLS_SHOWN = 8
_ARGUMENTS_SHOWN = 4
_NESTING_SHOWN = 3
_IN_LATEX = {mark: "\\" + mark for mark in "#$%&_{} "} | {
    "\\": r"\backslash{}",
    "^": r"\wedge{}",
    "~": r"\sim{}",
    "<": r"\lt{}",
    ">": r"\gt{}",
}
_SIGNS_IN_LATEX = {"≤": r"\le", "≥": r"\ge", "…": r"\cdots", "≠": r"\ne"}
_SIGNS_IN_LATEX |= {"∧": r"\land", "∨": r"\lor", "¬": r"\lnot "}


@dataclass(frozen=True)
class Printer:
    variables: Variables
    latex: bool = False
    # How many operators enclose what is being printed.
    depth: int = 0

    def word(self, text: str) -> str:
        """A user's text, which stays text."""
        if not self.latex or text.isdigit() or (text.isalpha() and len(text) == 1):
            return printable(text)
        return r"\mathrm{" + "".join(_IN_LATEX.get(mark, mark) for mark in printable(text)) + "}"

    def sign(self, mark: str) -> str:
        return _SIGNS_IN_LATEX.get(mark, mark) if self.latex else mark

    def grouped(self, text: str) -> str:
        """In brackets, unless it is a single name or number."""
        return f"({text})" if " " in text or self._times in text or "/" in text else text

    def number(self, value: float) -> str:
        text = f"{value + 0.0:.6g}"
        digits, _, exponent = text.partition("e")
        if self.latex and exponent:
            return rf"{digits} \cdot 10^{{{int(exponent)}}}"
        return text.replace("inf", r"\infty" if self.latex else "∞")

    def formula(self, formulas: Formulas, cell: int) -> str:
        one = formulas.each(lambda each: each.take(np.array([cell])))
        weights, forms = one.squares
        squares = [
            (weight, self._raised(f"({self.formula(Formulas(forms), at)})", 2))
            for at, weight in enumerate(weights.coefficients[:_TERMS_SHOWN])
        ]
        terms = one.terms.merged()
        return self._sum(squares + self._terms(terms), len(forms) + len(terms.coefficients))

    def array(self, shape: Shape, axes: Axes, describe: Callable[[int], str]) -> str:
        """One line for each cell, under its index."""
        if not shape:
            return describe(0)
        size = int(np.prod(shape))
        cells = [*range(size)] if size <= _CELLS_SHOWN else [0, 1, 2, None, size - 1]
        lines = []
        for cell in cells:
            index = ",".join(map(self.word, subscripts_at(cell or 0, shape, axes)))
            lines.append((self.sign("…"), "") if cell is None else (f"[{index}]", describe(cell)))
        return self.table(lines) or "[]"

    def table(self, lines: list[tuple[str, str]]) -> str:
        if self.latex:
            body = r" \\ ".join(f"{{{left}}} & {right}" for left, right in lines)
            return r"\begin{array}{ll}" + body + r"\end{array}"
        width = max((len(left) for left, _ in lines), default=0) + 2
        indented = [(left, right.replace("\n", "\n" + " " * width)) for left, right in lines]
        return "\n".join((left.ljust(width) + right).rstrip() for left, right in indented)

    def _terms(self, terms: Polynomials) -> list[tuple[float, str]]:
        """The first few: highest degree first, and then in the order of declaration."""
        order = np.lexsort([*terms.variables.T, -terms.degrees])[:_TERMS_SHOWN]
        return [(terms.coefficients[at], self._product(terms.variables[at][::-1])) for at in order]

    def _product(self, factors: np.ndarray) -> str:
        powers = [(int(at), len(list(run))) for at, run in groupby(factors[factors >= 0])]
        return self._times.join(self._raised(self._variable(at), power) for at, power in powers)

    def _variable(self, position: int) -> str:
        if position in self.variables.sources:
            return self._definition(position)
        declaration = self.variables.holding(position)
        name, index = self.word(declaration.name), declaration.subscripts(position)
        if not index:
            return name
        subscripts = ",".join(map(self.word, index))
        return f"{name}_{{{subscripts}}}" if self.latex else f"{name}[{subscripts}]"

    def _definition(self, target: int) -> str:
        if self.depth >= _NESTING_SHOWN:
            return self.sign("…")
        batch, at = self.variables.sources[target]
        own, inner = batch.selected(np.array([at])), replace(self, depth=self.depth + 1)
        operator, terms, count = Operator(own.operators[0]), own.arguments, len(own.arguments)
        shown = [inner.formula(Formulas(terms), k) for k in range(min(count, _ARGUMENTS_SHOWN))]
        shown += [self.sign("…")] * (count > _ARGUMENTS_SHOWN)
        match operator:
            case Operator.ZERO | Operator.NON_NEGATIVE:
                return f"({shown[0]} {self.sign('=' if operator == Operator.ZERO else '≥')} 0)"
            case Operator.QUOTIENT:
                return f"({self.grouped(shown[0])} / {self.grouped(shown[1])})"
            case Operator.LOOKUP:
                return f"{self.word('lookup')}([{', '.join(shown[1:])}], {shown[0]})"
            case Operator.INTERPOLATE:
                return f"{self.word('interp')}({shown[0]})"
        if count == 1:
            return f"{self.word('ceil' if operator == Operator.MAX else 'floor')}({shown[0]})"
        if own.absolute[0]:
            return f"|{shown[0]}|"
        return f"{self.word(operator.name.lower())}({', '.join(shown)})"

    def _raised(self, base: str, power: int) -> str:
        if power == 1:
            return base
        return f"{base}^{{{power}}}" if self.latex else f"{base}^{power}"

    def _sum(self, terms: list[tuple[float, str]], count: int) -> str:
        text = ""
        for coefficient, product in terms[:_TERMS_SHOWN]:
            size = "" if product and abs(coefficient) == 1 else self.number(abs(coefficient))
            text += " - " if coefficient < 0 else " + "
            text += self._times.join(filter(None, [size, product]))
        if count > _TERMS_SHOWN:
            text += f" + {self.sign('…')} {self.word(f'({count:,} terms)')}"
        return ("-" if text.startswith(" -") else "") + (text[3:] or "0")

    @property
    def _times(self) -> str:
        return r"\," if self.latex else "·"
