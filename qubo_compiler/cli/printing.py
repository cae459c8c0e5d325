"""Standard output: text, tables and JSON."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from qubo_compiler.cli.messages import printable

# Raised when a field of the JSON is renamed, removed or changes its meaning.
JSON_VERSION = 1


def print_text(text: object) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(str(text)).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def print_bytes(data: bytes) -> None:
    sys.stdout.flush()
    rest = memoryview(data)
    while rest:  # an unbuffered stream may take only a part, and fails at the next write
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def print_json(fields: Mapping[str, Any]) -> None:
    document = _strict({"format_version": JSON_VERSION, **fields})
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]], aligns: str) -> None:
    """`aligns` has "<" or ">" for each column. Only a terminal's width wraps the cells."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (
        Column(head, justify="left" if align == "<" else "right", overflow="fold")
        for head, align in zip(heads, aligns, strict=True)
    )
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 1000, color_system=None)
    with console.capture() as drawn:
        console.print(table)
    print_text("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def drop_unwritten() -> None:
    """Python would try a failed write again as it exits, and complain with another status."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            sys.stdout.close()


def _strict(value: Any) -> Any:
    """As JSON values, with null for a number that is not finite and for any other object."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        # The labels 1 and "1" must not become one key.
        spell = str if len(set(map(str, value))) == len(value) else repr
        return {spell(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int) else None
