"""The --figure option."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import qubo_compiler as qc
from qubo_compiler.cli.paths import check_outputs

_PICTURES = ("png", "svg", "pdf")


def drawing_to(path: str, picture: str, inputs: Sequence[str] = ()) -> Callable[[Any], None]:
    """A bad path, or no matplotlib, shows here and not after minutes of annealing."""
    from qubo_compiler.io.atomic import replacing
    from qubo_compiler.report import plots

    format = Path(path).suffix.lower().removeprefix(".")
    if format not in _PICTURES:
        raise qc.InputError(f"--figure must end in .png, .svg or .pdf; got {path!r}.")
    check_outputs(inputs, chosen=path)

    def draw(result: Any) -> None:
        with replacing(path) as file:
            getattr(plots, picture)(result).savefig(file, format=format)

    return draw
