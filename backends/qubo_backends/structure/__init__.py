"""The structure in a program's flat rows. It is found here, once, and every consumer reads it.

`structure_of` in `found.py` is the entry point. Each other file holds one kind: its type and its
detector. A fixed variable counts as a constant, and a row's scale and sign do not matter.
"""

from qubo_backends.structure.found import Structure, structure_of

__all__ = ["Structure", "structure_of"]
