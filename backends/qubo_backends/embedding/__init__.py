"""Putting a model on sparsely coupled qubits, with a chain of them for each variable."""
