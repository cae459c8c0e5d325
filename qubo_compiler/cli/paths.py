"""Checks on the files that a command will write, made before it does any work."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import qubo_compiler as qc

# Our own files are known by their content, so they may have any name. A command that writes several
# formats has checked the ending itself.
_ENDINGS = {"qcz": [], "csv": [".csv"], "html": [".html", ".htm"], "chosen": []}


def check_outputs(inputs: Sequence[str], *saved: str | None, **others: str | None) -> None:
    """`saved` are files of our own format. Each of the `others` is named after its format."""
    from qubo_compiler.io.atomic import require_writable

    outputs = [("qcz", path) for path in saved] + list(others.items())
    paths = [path for _, path in outputs if path is not None]
    if list(inputs).count("-") > 1:
        raise qc.InputError("standard input can be only one of the files. Give the other a path.")
    for at, path in enumerate(paths):
        if path == "-":
            raise qc.InputError("this output cannot go to standard output. Give it a path.")
        if any(_same(path, source) for source in inputs):
            raise qc.InputError(f"{path!r} is an input, and would be lost. Choose another path.")
        if any(_same(path, earlier) for earlier in paths[:at]):
            raise qc.InputError(f"{path!r} is named for two outputs. Give each its own path.")
    for format, output in outputs:
        if output is not None:
            require_writable(output, *_ENDINGS[format])


def _same(path: str, other: str) -> bool:
    one, two = Path(path).expanduser(), Path(other).expanduser()
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if other == "-" else two.stat()
        return one.is_file() and os.path.samestat(one.stat(), status)
    return os.path.realpath(one) == os.path.realpath(two)
