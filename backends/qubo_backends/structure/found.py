"""All the structure of one program."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from qubo_backends.program import Program
from qubo_backends.structure.assignments import Assignment, find_assignment
from qubo_backends.structure.colourings import Colouring, find_colouring
from qubo_backends.structure.groups import Groups, find_groups
from qubo_backends.structure.indicators import Indicators, find_indicators
from qubo_backends.structure.permutations import Permutation, find_permutations
from qubo_backends.structure.precedences import Precedences, find_precedences
from qubo_backends.structure.routes import Routes, find_routes
from qubo_backends.structure.tours import Tour, find_tour

Found = TypeVar("Found")

_log = logging.getLogger(__package__)
_KNOWN: WeakKeyDictionary[Program, dict[str, Any]] = WeakKeyDictionary()


class Structure:
    """Each kind is looked for when it is first asked for, and kept as long as the program is."""

    __slots__ = ("__dict__", "program")

    def __init__(self, program: Program) -> None:
        self.program, self.__dict__ = program, _KNOWN.setdefault(program, {})

    @cached_property
    def groups(self) -> Groups:
        return self._found(find_groups)

    @cached_property
    def permutations(self) -> tuple[Permutation, ...]:
        """No two share a cell."""
        return self._found(find_permutations, self.groups)

    @cached_property
    def tours(self) -> tuple[Tour | None, ...]:
        """For each permutation, the tour that it is, if any."""
        return tuple(self._found(find_tour, each) for each in self.permutations)

    @cached_property
    def assignments(self) -> tuple[Assignment | None, ...]:
        """For each permutation, its flows and distances, if it has them. No variable is fixed."""
        return tuple(self._found(find_assignment, each) for each in self.permutations)

    @cached_property
    def indicators(self) -> Indicators:
        return self._found(find_indicators)

    @cached_property
    def precedences(self) -> Precedences:
        return self._found(find_precedences)

    @cached_property
    def routes(self) -> Routes | None:
        return self._found(find_routes, self.groups)

    @cached_property
    def colouring(self) -> Colouring | None:
        return self._found(find_colouring, self.groups)

    def describe(self) -> list[str]:
        """A short line for each kind that the program has."""
        if self.routes:
            return [str(self.routes)]
        pairs = zip(self.tours, self.permutations, strict=True)
        alike = Counter(str(tour or permutation) for tour, permutation in pairs)
        lines = [line if count == 1 else f"{line} ({count} times)" for line, count in alike.items()]
        groups = self.groups.without([row for each in self.permutations for row in each.rows])
        return lines + [
            str(found) for found in (groups, self.indicators, self.precedences) if found
        ]

    def _found(self, detector: Callable[..., Found], *known: Any) -> Found:
        found = detector(self.program, *known)
        if _log.isEnabledFor(logging.DEBUG):
            parts = found if isinstance(found, tuple) else [found]
            _log.debug(
                "%s: %s", detector.__name__, "; ".join(map(str, filter(None, parts))) or "none"
            )
        return found


def structure_of(program: Program) -> Structure:
    return Structure(program)
