"""One name for each column, from a header of several rows."""

from collections import Counter
from collections.abc import Collection, Sequence


def merged_names(rows: Sequence[Sequence[str]], main: int, wanted: Collection[str]) -> list[str]:
    """The names in `rows[main]`. Where one is missing or not unique, the column's cells joined.

    A name that the user gave, casefolded in `wanted`, is taken from any row or from the join.
    """
    width = len(rows[main])
    grid = _unmerged([[*cells, *[""] * width][:width] for cells in rows])
    columns = [list(dict.fromkeys(filter(None, cells))) for cells in zip(*grid, strict=True)]
    joins = [" ".join(cells) for cells in columns]
    is_split = any(cells[1:] and " ".join(cells).casefold() in wanted for cells in columns)
    uses = Counter(cell for cells in columns for cell in cells)
    index_width = next((at for at, name in enumerate(rows[main]) if name), 0)
    names = []
    for at, (own, join) in enumerate(zip(grid[main], joins, strict=True)):
        asked = [cell for cell in columns[at] if cell.casefold() in wanted and uses[cell] == 1]
        if asked or join.casefold() in wanted:
            names.append(asked[0] if asked else join)
        elif at < index_width and not any(cells[at] for cells in grid[:main]):
            names.append("")  # below an index's empty heading stands a label such as "unit"
        else:
            names.append(own if own and grid[main].count(own) == 1 and not is_split else join)
    return names


def _unmerged(grid: list[list[str]]) -> list[list[str]]:
    """A heading over several columns is saved in the first of them, and the rest are empty."""
    for depth, cells in enumerate(grid[:-1]):
        for at in range(1, len(cells)):
            has_one_parent = all(above[at] == above[at - 1] for above in grid[:depth])
            below = grid[depth + 1]
            if not cells[at] and has_one_parent and below[at] and below[at - 1]:
                cells[at] = cells[at - 1]
    return grid
