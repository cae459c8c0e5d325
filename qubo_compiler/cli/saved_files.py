"""Saved files as the input of a command."""

from typing import IO, Any

import qubo_compiler as qc

_COMMANDS = {
    "problem": "solve",
    "model": "solve",
    "solution": "show or predict",
    "job": "fetch",
    "run": "fetch",
}


def is_saved(name: str, file: IO[bytes]) -> bool:
    from qubo_compiler.io.saved.archive import SUFFIX, is_archive
    from qubo_compiler.io.source import read_start

    return name.endswith(SUFFIX) or is_archive(read_start(file, 64))


def kind_in(name: str, file: IO[bytes]) -> str | None:
    """What was saved in the file, or None for a file of any other format."""
    from qubo_compiler.io.saved.files import kind_of

    return kind_of(file) if is_saved(name, file) else None


def load_solution(name: str) -> "qc.Solution":
    from qubo_compiler.io.source import opened

    with opened(name) as file:
        if kind_in(name, file) is None:
            raise qc.InputError(f"{name!r} is not a saved solution. Make one with solve --save.")
        return load_as("solution", file)


def load_as(kind: str, file: IO[bytes]) -> Any:
    from qubo_compiler.io.saved.files import kind_of

    if (found := kind_of(file)) != kind and (found, kind) != ("problem", "model"):
        raise qc.InputError(
            f"the file holds a {found}, and a {kind} is needed here. Give it to {_COMMANDS[found]}."
        )
    return qc.load(file)
