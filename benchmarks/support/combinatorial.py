"""Public binary programs as flat models: rows and an objective, with no hint of their structure.

cqm, best = flat_model("nug12", seed=1)
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dimod
import numpy as np
from scipy import sparse

from benchmarks.support.best_known import BEST_KNOWN, COLOURS, locate

MIPLIB = ("p0033", "lseu", "p0201")
PANEL = (
    *("nug12", "had20", "gr24", "C125-9", "cb5.100-00", "jeu_100_25_1"),
    *MIPLIB,
    *("QPLIB_3834", "QPLIB_3714"),
)


@dataclass
class Flat:
    """Minimise `linearᵀx + xᵀ·quadratic·x` over bits, with `lower ≤ rows·x + products ≤ upper`."""

    linear: np.ndarray
    rows: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    quadratic: sparse.coo_array | None = None
    products: dict[int, sparse.coo_array] = field(default_factory=dict)  # by row

    def shuffled(self, seed: int) -> Flat:
        random = np.random.default_rng(seed)
        variables, rows = random.permutation(len(self.linear)), random.permutation(len(self.lower))
        new_variable, new_row = np.argsort(variables), np.argsort(rows)

        def renumbered(pairs: sparse.coo_array) -> sparse.coo_array:
            places = new_variable[pairs.row], new_variable[pairs.col]
            return sparse.coo_array((pairs.data, places), pairs.shape)

        return Flat(
            self.linear[variables],
            self.rows[rows][:, variables].sorted_indices(),
            self.lower[rows],
            self.upper[rows],
            None if self.quadratic is None else renumbered(self.quadratic),
            {int(new_row[row]): renumbered(pairs) for row, pairs in self.products.items()},
        )

    def cqm(self) -> dimod.ConstrainedQuadraticModel:
        cqm = dimod.ConstrainedQuadraticModel()
        pairs = sparse.coo_array((1, 1)) if self.quadratic is None else self.quadratic
        # dimod adds couplings far faster in order.
        pairs = (sparse.triu(pairs, 1) + sparse.tril(pairs, -1).T).tocsr().sorted_indices().tocoo()
        linear = self.linear + (0 if self.quadratic is None else self.quadratic.diagonal())
        cqm.set_objective(
            dimod.BQM.from_numpy_vectors(linear, (pairs.row, pairs.col, pairs.data), 0, "BINARY")
        )
        for row, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            span = slice(*self.rows.indptr[row : row + 2])
            terms = [*zip(self.rows.indices[span].tolist(), self.rows.data[span], strict=True)]
            if (pairs := self.products.get(row)) is not None:
                terms += zip(pairs.row.tolist(), pairs.col.tolist(), pairs.data, strict=True)
            for sense, limit in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
                if np.isfinite(limit):
                    cqm.add_constraint_from_iterable(terms, sense, limit, f"r{row}{sense}")
        return cqm


def flat_model(
    name: str, seed: int | None = None, colours: int | None = None
) -> tuple[dimod.ConstrainedQuadraticModel, float]:
    """An instance as a CQM to minimise, and its best known value. A seed shuffles it."""
    return read_flat(name, seed, colours).cqm(), BEST_KNOWN[name]


def gap(solution: Any, best: float) -> float:
    """The share by which a solution's cost is above the best known; infinite if infeasible."""
    return (solution.objective - best) / abs(best) if solution.feasible else np.inf


def read_flat(name: str, seed: int | None = None, colours: int | None = None) -> Flat:
    """A graph is to be coloured in `colours`, by default the fewest known, with no conflict."""
    path = locate(name)
    if path.suffix == ".col":
        flat = _colouring(path, colours or COLOURS[name])
    else:
        flat = _READERS.get(path.parent.name, _linear_program)(path)
    return flat if seed is None else flat.shuffled(seed)


def _numbers(text: str) -> np.ndarray:
    return np.array(text.split(), float)


def _assignment(first: np.ndarray, second: np.ndarray) -> Flat:
    """`Σ first[i, j]·second[a, b]·x[i, a]·x[j, b]` over permutation matrices."""
    size = len(first)
    ones, eye = np.ones((1, size)), sparse.eye_array(size)
    rows = sparse.csr_array(sparse.vstack([sparse.kron(eye, ones), sparse.kron(ones, eye)]))
    rows.eliminate_zeros()
    pairs = sparse.kron(sparse.coo_array(first), sparse.coo_array(second), "coo")
    return Flat(np.zeros(size**2), rows, np.ones(2 * size), np.ones(2 * size), pairs)


def _quadratic_assignment(path: Path) -> Flat:
    size, *entries = _numbers(path.read_text())
    return _assignment(*np.reshape(entries, (2, int(size), int(size))))


def _tour(path: Path) -> Flat:
    distance = distances(path)
    return _assignment(np.roll(np.eye(len(distance)), 1, axis=1), distance)


def distances(path: Path) -> np.ndarray:
    """Between the cities of a TSPLIB file."""
    head, body = path.read_text().split("_SECTION")[:2]
    keys = dict(map(str.strip, line.split(":", 1)) for line in head.splitlines() if ":" in line)
    size, kind = int(keys["DIMENSION"]), keys["EDGE_WEIGHT_TYPE"]
    values = _numbers(body.split("EOF")[0].split("DISPLAY")[0])
    if kind == "EXPLICIT":
        if len(values) == size**2:
            return values.reshape(size, size)
        lower = np.zeros((size, size))
        lower[np.tril_indices(size)] = values
        return lower + lower.T
    points = values.reshape(size, 3)[:, 1:]
    if kind == "GEO":
        north, east = (3.141592 * (np.trunc(points) + 5 * np.modf(points)[0] / 3) / 180).T
        across = np.cos(east[:, None] - east)
        cosine = (1 + across) * np.cos(north[:, None] - north)
        cosine -= (1 - across) * np.cos(north[:, None] + north)
        return np.floor(6378.388 * np.arccos(np.clip(cosine / 2, -1, 1)) + 1) * (1 - np.eye(size))
    squares = np.square(points[:, None] - points).sum(axis=2)
    return np.ceil(np.sqrt(squares / 10)) if kind == "ATT" else np.floor(np.sqrt(squares) + 0.5)


def _incidence(path: Path) -> sparse.csr_array:
    """(edges, vertices) of a DIMACS graph."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    size = next(int(line[2]) for line in lines if line[0] == "p")
    ends = np.unique([sorted(map(int, line[1:3])) for line in lines if line[0] == "e"], axis=0) - 1
    starts = np.arange(0, ends.size + 1, 2)
    return sparse.csr_array((np.ones(ends.size), ends.ravel(), starts), (len(ends), size))


def _at_most(linear: np.ndarray, rows: object, upper: np.ndarray) -> Flat:
    return Flat(linear, sparse.csr_array(rows), np.full(len(upper), -np.inf), upper)


def _colouring(path: Path, colours: int) -> Flat:
    edges = _incidence(path)
    size = edges.shape[1]
    choices = sparse.kron(sparse.eye_array(size), np.ones((1, colours)), "csr")
    rows = sparse.vstack([choices, sparse.kron(edges, sparse.eye_array(colours), "csr")])
    flat = _at_most(np.zeros(size * colours), rows, np.ones(rows.shape[0]))
    flat.lower[:size] = 1
    return flat


def _independent_set(path: Path) -> Flat:
    edges = _incidence(path)
    return _at_most(-np.ones(edges.shape[1]), edges, np.ones(edges.shape[0]))


def _multiple_knapsack(path: Path) -> Flat:
    values = _numbers(path.read_text())
    size, count = map(int, values[:2])
    table = values[3:-count].reshape(count + 1, size)
    return _at_most(-table[0], table[1:], values[-count:])


def _quadratic_knapsack(path: Path) -> Flat:
    values = _numbers(path.read_text().split("Comments")[0].split(maxsplit=1)[1])
    size = int(values[0])
    flat = _at_most(-values[1 : size + 1], values[None, -size:], values[-size - 1 : -size])
    profits = np.zeros((size, size))
    profits[np.triu_indices(size, 1)] = values[size + 1 : -size - 2]
    flat.quadratic = sparse.coo_array(-profits)
    return flat


def _market_split(path: Path) -> Flat:
    values = _numbers(" ".join(line.split("#")[0] for line in path.read_text().splitlines()))
    table = values[2:].reshape(int(values[0]), -1)
    sides = table[:, -1]
    return Flat(np.zeros(int(values[1])), sparse.csr_array(table[:, :-1]), sides, sides.copy())


def _linear_program(path: Path) -> Flat:
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    lp = highs.getLp()
    matrix = lp.a_matrix_
    rows = sparse.csc_array(
        (matrix.value_, matrix.index_, matrix.start_), (lp.num_row_, lp.num_col_)
    )
    return Flat(np.array(lp.col_cost_), rows.tocsr(), *np.array([lp.row_lower_, lp.row_upper_]))


def _pseudo_boolean(path: Path) -> Flat:
    head, *lines = path.read_text().splitlines()
    size = int(head.split()[2])

    def polynomial(words: list[str]) -> tuple[np.ndarray, sparse.coo_array]:
        terms: list[list[float]] = []
        for word in words:
            if word[0] == "x":
                terms[-1].append(int(word[1:]) - 1)
            else:
                terms.append([float(word)])
        values, first, last = np.array([(term[0], term[1], term[-1]) for term in terms]).T
        first, last, pair = first.astype(int), last.astype(int), first != last
        pairs = sparse.coo_array((values[pair], (first[pair], last[pair])), (size, size))
        return np.bincount(first[~pair], values[~pair], size).astype(float), pairs

    objective, *rows = (line.rstrip("; ").split() for line in lines if line[:1] not in "*")
    linear, quadratic = polynomial(objective[1:])
    sides = [polynomial(row[:-2]) for row in rows]
    lower = np.array([row[-1] for row in rows], float)
    upper = np.where([row[-2] == "=" for row in rows], lower, np.inf)
    products = {row: pairs for row, (_, pairs) in enumerate(sides) if pairs.nnz}
    matrix = sparse.csr_array(np.array([side[0] for side in sides]))
    return Flat(linear, matrix, lower, upper, quadratic, products)


_READERS: dict[str, Callable[[Path], Flat]] = {
    "qaplib": _quadratic_assignment,
    "tsplib": _tour,
    "independent_set": _independent_set,
    "multi_knapsack": _multiple_knapsack,
    "quadratic_knapsack": _quadratic_knapsack,
    "market_split": _market_split,
    "qplib": _pseudo_boolean,
}
