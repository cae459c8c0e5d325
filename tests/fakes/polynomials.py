"""A Digital Annealer request with constraints, read as the service's reference describes it."""

import itertools
import math

import numpy as np

GROUPS = ("one_way_one_hot_groups", "two_way_one_hot_groups")


def value(terms, bits):
    """A polynomial at each row of (points, bits)."""
    return sum(term["c"] * bits[:, term["p"]].prod(axis=1) for term in terms) + np.zeros(len(bits))


class Polynomials:
    """`ValueError` for a request that the service would refuse."""

    def __init__(self, body):
        settings = body["fujitsuDA3"]
        self.objective = body["binary_polynomial"]["terms"]
        self.penalty = body.get("penalty_binary_polynomial", {"terms": []})["terms"]
        self.inequalities = body.get("inequalities", [])
        used = {index for term in self.objective + self.penalty for index in term["p"]}
        self.size = len(used)
        require(used == set(range(self.size)), "Indices have gaps")
        for row in self.inequalities:
            weight = row.get("lambda", 1)
            require(type(weight) is int and 1 <= weight <= 10**9, "Bad lambda")
            require(all(len(term["p"]) < 2 for term in row["terms"]), "An inequality is not linear")
            require(all(set(term["p"]) <= used for term in row["terms"]), "Unknown index")
        guidance = settings.get("guidance_config", {})
        require(
            all(int(i) in used and type(bit) is bool for i, bit in guidance.items()), "Guidance"
        )
        one_way, self.blocks = (settings.get(name, {"numbers": []})["numbers"] for name in GROUPS)
        self.groups = one_way or self.blocks
        require(not (one_way and self.blocks), "One-way and two-way groups cannot be mixed")
        require(sum(self.groups) <= self.size, "The groups are too large")
        require(all(math.isqrt(size) ** 2 == size for size in self.blocks), "A block is not square")
        # Otherwise the groups would need penalties of the client's making.
        require(not self.groups or settings.get("internal_penalty") == 1, "No one-hot penalty")
        diagonal = {term["p"][0] for term in self.objective if term["p"][:1] * 2 == term["p"] != []}
        require(diagonal >= set(range(sum(self.blocks))), "A diagonal term is missing")

    def states(self):
        """Every (points, bits) that keeps the groups."""
        choices = [_choices(size, bool(self.blocks)) for size in self.groups]
        choices += [[(0,), (1,)]] * (self.size - sum(self.groups))
        return np.array([sum(parts, ()) for parts in itertools.product(*choices)], dtype=np.int64)

    def energies(self, bits):
        """The objective, and the penalty with the weighted inequalities."""
        excess = (
            row.get("lambda", 1) * value(row["terms"], bits).clip(min=0)
            for row in self.inequalities
        )
        return value(self.objective, bits), value(self.penalty, bits) + sum(excess)

    def solutions(self, count):
        """The best, by brute force, with the best one last."""
        bits = self.states()
        energy, penalty = self.energies(bits)
        return [
            {
                "configuration": {str(index): bool(bit) for index, bit in enumerate(bits[row])},
                "energy": energy[row],
                "penalty_energy": penalty[row],
                "frequency": 1,
            }
            for row in np.lexsort((energy, penalty))[:count][::-1]
        ]


def require(condition, message):
    if not condition:
        raise ValueError(message)


def _choices(size, two_way):
    if not two_way:
        return list(map(tuple, np.eye(size, dtype=int)))
    lines = np.eye(math.isqrt(size), dtype=int)
    return [tuple(np.ravel(order)) for order in itertools.permutations(lines)]
