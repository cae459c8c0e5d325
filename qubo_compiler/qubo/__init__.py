"""A program on its encoding as a QUBO: constraints become weighted penalties."""
