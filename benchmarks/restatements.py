"""How far each restatement of a model ends from the best of its forms, on `native` and on neal."""

import numpy as np

import qubo_compiler as qc
from benchmarks.support.report import percentage, print_table
from benchmarks.support.restatements import KINDS, STYLES, restated

RUNS = {
    "`native`, two seconds on one thread": {"backend": "native", "time_limit": 2, "num_threads": 1},
    "neal, 30 submissions": {"backend": "neal", "rounds": 30},
}


def main(quick: bool = False) -> None:
    for title, options in RUNS.items():
        gaps = []
        for kind, size in KINDS.items():
            size //= 3 if quick else 1
            # The first solve of a kind compiles its kernel, which is not to be timed.
            qc.solve(restated(kind, STYLES[0], size), options["backend"], rounds=1)
            found = [qc.solve(restated(kind, style, size), **options) for style in STYLES]
            costs = np.array([each.objective if each.feasible else np.inf for each in found])
            gaps.append([*map(percentage, (costs - costs.min()) / abs(costs.min())), costs.min()])
        print(f"{title}:\n")
        heads = ["written with", *(f"{kind.__name__} of {size}" for kind, size in KINDS.items())]
        print_table(heads, zip([*STYLES, "the best cost"], *gaps, strict=True))
