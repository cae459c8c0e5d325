"""Passes that bring a program to one canonical form, however it was written.

Rows: `parallel_rows`, `canonical_rows`. Variables that others determine: `substitution`,
`linearised`, `equalities`, `invariants`. Bounds: `bounds`, `propagation`, `dominance`,
`roof_duality`. `complements` turns binaries round, and `structure` types the rows. `lifting` is the
view of a program that most of them read.
"""
