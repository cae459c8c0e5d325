"""A readable name for each variable of a QUBO."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from qubo_compiler.encoding.encoding import Encoding
from qubo_compiler.qubo.build import Qubo
from qubo_compiler.qubo.rows import row_terms

_MOST_NAMES = 3


def bit_names(qubo: Qubo, encoding: Encoding, names: Sequence[Hashable]) -> tuple[Hashable, ...]:
    """`encoding` leads from the bits to the user's variables, which have these names."""
    matrix, columns = encoding.matrix, encoding.matrix.tocsc()
    offsets, steps = encoding.offset, matrix.sum(axis=1)
    # The binaries and spins that are on exactly when one bit is.
    is_bit = (np.diff(matrix.indptr) == 1) & (offsets + steps == 1) & np.isin(offsets, (0, -1))
    slack_rows = np.zeros(0, np.int64)
    if (first_slack := qubo.grid.encoding.num_bits) < encoding.num_bits:
        widths = np.frexp(row_terms(qubo.program, qubo.grid, qubo.penalties).slack_top)[1]
        slack_rows = np.repeat(np.arange(len(widths)), widths)

    found: dict[Hashable, None] = {}
    counts: Counter[str] = Counter()
    for bit in range(encoding.num_bits):
        moved = columns.indices[columns.indptr[bit] : columns.indptr[bit + 1]]
        if is_bit[moved].any():
            name = names[moved[is_bit[moved].argmax()]]
        else:
            if bit >= first_slack:
                stem = f"{qubo.program.constraints.names[slack_rows[bit - first_slack]]}.slack"
            elif 0 < len(moved) <= _MOST_NAMES:
                stem = "+".join(str(names[at]) for at in moved) + ".bit"
            else:
                stem = "shared.bit" if len(moved) else "auxiliary"
            name = f"{stem}[{counts[stem]}]"
            counts[stem] += 1
        while name in found:
            name = f"{name}'"
        found[name] = None
    return tuple(found)
