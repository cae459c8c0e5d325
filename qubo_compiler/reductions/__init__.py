"""Passes that simplify a program. Each has `apply(program) → (program, inverse)`."""
