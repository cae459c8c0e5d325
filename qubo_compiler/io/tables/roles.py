"""What each column is called, and what the user has asked of it."""

import re
from collections import Counter
from dataclasses import dataclass

from qubo_backends.errors import InputError
from qubo_compiler.data import Features
from qubo_compiler.data.columns import Kind
from qubo_compiler.io.tables.layout import Layout
from qubo_compiler.io.tables.lookup import position_of, positions_named, positions_of
from qubo_compiler.io.tables.options import ColumnKey, TableOptions, option
from qubo_compiler.io.tables.wording import counted, quoted, some

# What pandas and R write above an index that has no name.
_PLACEHOLDER = re.compile(r"|Unnamed: 0(\.\d+)?|__index_level_\d+__|\.\.\.1|rownames")


@dataclass(frozen=True)
class Roles:
    """Columns are given by index. `candidates` may become predictors; if `are_chosen`, they must.

    `kinds` holds those that are not to be guessed, and `levels` the categories that a model knows.
    """

    names: tuple[str, ...]
    target: int | None
    weight: int | None
    candidates: tuple[int, ...]
    are_chosen: bool
    kinds: dict[int, Kind]
    unnamed: frozenset[int]
    levels: dict[int, tuple[str, ...]]

    @property
    def required(self) -> list[int]:
        return [position for position in (self.weight, self.target) if position is not None]

    @property
    def wanted(self) -> list[int]:
        return [*self.candidates, *self.required]


def assign_roles(
    layout: Layout,
    target: ColumnKey | None,
    like: Features | None,
    options: TableOptions,
    notes: list[str],
) -> Roles:
    names = _names(layout, like, notes)
    unnamed = frozenset(
        j
        for j, name in enumerate(layout.names)
        if layout.has_header and _PLACEHOLDER.fullmatch(name)
    )
    # A separator at the end of each line makes an empty column, which is not "the last".
    visible = names[: max((j + 1 for j in range(len(names)) if j not in unnamed), default=None)]
    goal, weight = (
        None if key is None else position_of(key, visible if str(key)[:1] == "-" else names)
        for key in (target, options.weight)
    )
    dropped = set(positions_of(options.drop, names))
    if goal is not None and (goal == weight or goal in dropped):
        raise InputError(
            f"the target {quoted(names[goal])} is also in "
            f"{option('weight' if goal == weight else 'drop')}. Take it out there."
        )
    kinds: dict[int, Kind] = dict.fromkeys(positions_of(options.categorical, names), "category")
    levels = {}
    if like is not None:
        chosen = _positions_in([column.name for column in like.columns], names)
        for position, column in zip(chosen, like.columns, strict=True):
            names[position], kinds[position] = column.name, column.kind
            levels[position] = column.levels
        dropped = set()
    else:
        chosen = positions_of(options.features, names)
    if weight is not None:
        kinds[weight] = "number"
    are_chosen = like is not None or options.features is not None
    pool = chosen if are_chosen else range(len(names))
    candidates = tuple(j for j in pool if j not in dropped and j not in (goal, weight))
    return Roles(tuple(names), goal, weight, candidates, are_chosen, kinds, unnamed, levels)


def _names(layout: Layout, like: Features | None, notes: list[str]) -> list[str]:
    if like is not None and not layout.has_header:
        names = _names_in_training(len(layout.names), like)
        notes.append(f"Took the columns to be, as in training: {some(names)}.")
        return names
    names = [name or f"column{j}" for j, name in enumerate(layout.names, 1)]
    for name, count in Counter(names).items():
        if count > 1:
            twins = [j for j, other in enumerate(names) if other == name]
            for position in twins:
                names[position] = f"{name} (column {position + 1})"
            notes.append(f"{count} columns are named {quoted(name)}; added each one's position.")
    return names


def _names_in_training(width: int, like: Features) -> list[str]:
    """With no header only the width tells which columns these are, so it must leave no doubt."""
    own = [column.name for column in like.columns]
    if width == len(like.file_columns):
        return list(like.file_columns)
    places = {name: position for position, name in enumerate(like.file_columns)}
    if width in (len(own), len(like.model_columns)):
        names = own if width == len(own) else list(like.model_columns)
        if names == sorted(names, key=lambda name: places.get(name, 0)):
            return names
        doubt = "they may be in the model's order or in the training file's"
    else:
        doubt = f"the model uses {len(own):,}"
        doubt += f" of the training file's {len(places):,}" if places else ""
    raise InputError(
        f"cannot tell which column is which: the table has {counted(width, 'column')} and no "
        f"header, and {doubt}. Add a header row that names {some(own)}."
    )


def _positions_in(needed: list[str], names: list[str]) -> list[int]:
    """Of a model's columns. A name must not pass for a position just because it is a number."""
    if absent := [name for name in needed if not positions_named(name, names)]:
        raise InputError(
            f"the table lacks the column{'s' * (len(absent) > 1)} {some(absent)}, which the model "
            f"uses; it has {some(names)}. Add or rename {'them' if absent[1:] else 'it'}."
        )
    return [position_of(name, names) for name in needed]
