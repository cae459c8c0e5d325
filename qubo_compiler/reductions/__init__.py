"""Passes that simplify or restate a program. Each has `apply(program) → (program, inverse)`.

`chain.py` has that shape, and composes the inverses. `presolve/` suits any backend, and `lowering/`
removes what one cannot take.
"""
