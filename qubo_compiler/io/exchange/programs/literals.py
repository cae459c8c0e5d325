"""Products of binary variables and their negations, multiplied out."""

from collections.abc import Collection
from itertools import combinations

from qubo_compiler.io.exchange.listing import require_size
from qubo_compiler.io.exchange.programs.draft import Draft
from qubo_compiler.io.exchange.words import LineError, quoted, whole


def add_binaries(draft: Draft, count: int, line: int) -> None:
    """Make x1, x2, … the variables, up to `count`."""
    require_size(count)
    for number in range(len(draft.variables) + 1, count + 1):
        add_binary(draft, f"x{number}", line)


def add_binary(draft: Draft, name: str, line: int) -> None:
    variable = draft.variables[draft.position(name, line)]
    variable.integer = variable.binary = True


def add_product(
    draft: Draft, row: int, coefficient: float, plain: set[int], negated: Collection[int]
) -> None:
    """Add `coefficient·Π x·Π (1 − y)`, for x in `plain` and y in `negated`."""
    if plain.isdisjoint(negated):
        for count in range(len(negated) + 1):
            for chosen in combinations(negated, count):
                draft.add(row, coefficient * (-1) ** count, *sorted((*plain, *chosen)))


def exact(word: str, line: int) -> float:
    """A whole number. These formats allow any size, and a float would round a long one."""
    value = whole(word, line)
    if abs(value) > 2**1000 or float(value) != value:
        raise LineError(line, f"{quoted(word)} has more digits than floating point holds")
    return float(value)
