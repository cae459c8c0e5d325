"""The kernel for any model in integers.

`layout.py` packs a program into the arrays of `state.py`. `evaluator.py` alone changes a point,
and `invariants.py` keeps its definitions up to date. `moves.py`, `chains.py`, `exchanges.py` and
`equality_table.py` propose changes. `annealing.py` and `weighting.py` are the two searches, which
`kernel.py` runs in turn. Every tuned constant is in `settings.py`.
"""
