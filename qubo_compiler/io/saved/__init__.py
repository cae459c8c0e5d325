"""Compiled models, solutions and pending jobs, kept in a file.

Each module pairs a function that lists a value's fields with one that reads them back. The field
names are the file format (docs/saved-format.md), so they must not follow renames in the code.
"""

from qubo_compiler.io.saved.files import load, save

__all__ = ["load", "save"]
