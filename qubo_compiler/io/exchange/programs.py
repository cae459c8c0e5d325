"""LP and MPS files, read by HiGHS."""

from __future__ import annotations

import math
import re
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from qubo_backends.errors import InputError
from qubo_compiler.io.exchange.unsupported import refusal, refuse_by_name
from qubo_compiler.problems.quadratic import QuadraticProgram, require_row_count
from qubo_compiler.program.arrays import require_program_size

_SETTINGS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,
    "large_matrix_value": math.inf,
    "infinite_cost": math.inf,
}
_CONTINUOUS, _INTEGER = 0, 1


def read(text: str, format: str, maximise: bool | None) -> QuadraticProgram:
    model = _parsed(_with_plain_sense(text, maximise) if format == "mps" else text, format)
    lp, hessian = model.lp_, model.hessian_
    names, size = list(lp.col_names_), lp.num_col_
    if not size:
        raise ValueError("it has no variables")
    require_program_size(size)
    require_row_count(lp.num_row_)
    kinds = np.array([int(kind) for kind in lp.integrality_] or [_CONTINUOUS] * size)
    for at in np.flatnonzero(kinds > _INTEGER):
        raise refusal("semi-continuous variables", names[at])
    lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
    for at in np.flatnonzero(lower > upper):
        raise ValueError(
            f"the bounds of {names[at]!r} run from {lower[at]:g} down to {upper[at]:g}; a lower "
            "bound that is not given is 0"
        )
    rows = zip(_dense(lp.a_matrix_, lp.num_row_, size), lp.row_lower_, lp.row_upper_, strict=True)
    # HiGHS holds the lower triangle of H, for the objective ½·xᵀHx.
    triangle = _dense(hessian, size, size) if hessian.dim_ else None
    return QuadraticProgram(
        None if triangle is None else triangle - np.diag(triangle.diagonal() / 2),
        lp.col_cost_,
        lp.offset_,
        bounds=(lower, upper),
        integrality=kinds,
        constraints=dict(zip(_row_names(lp), rows, strict=True)),
        names=names,
        maximise=int(lp.sense_) < 0 if maximise is None else maximise,
    )


def _parsed(text: str, format: str) -> Any:
    import highspy

    highs = highspy.Highs()
    for setting, value in _SETTINGS.items():
        highs.setOptionValue(setting, value)
    log: list[str] = []
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with TemporaryDirectory() as folder:
        # HiGHS reads only from a path, and goes by its ending.
        path = Path(folder) / f"model.{format}"
        path.write_text(text + "\n", encoding="utf-8")
        failed = highs.readModel(str(path)) == highspy.HighsStatus.kError
    if failed:
        refuse_by_name(text, format)
    # HiGHS only warns where it leaves part of a file out, and that would be another problem.
    for message in log:
        if message.startswith("ERROR") or re.match(r"WARNING.*\bignored\b", message):
            raise ValueError(_complaint(message, path))
    if failed:
        raise ValueError("HiGHS cannot parse it")
    return highs.getModel()


def _complaint(message: str, path: Path) -> str:
    place = re.search(r"--> .*:(\d+):\d+", message)
    first = message.splitlines()[0].partition(":")[2].replace(str(path), "it").strip()
    return f'HiGHS says "{first}"' + (f" of line {place[1]}" if place else "")


def _with_plain_sense(text: str, maximise: bool | None) -> str:
    """HiGHS minimises, with no warning, where MPS asks for a maximum in another tool's words."""
    text, stated = re.subn(r"(?im)^OBJSENSE\s+(MAX|MIN)\w*", r"OBJSENSE\n    \1", text)
    if maximise is None and not stated and re.search(r"(?im)^\*\s*SENSE:\s*Max", text):
        raise InputError(
            "a comment says that this MPS file is to be maximised, but it has no OBJSENSE, and its "
            "writer may have negated the objective. Give maximise=True or maximise=False."
        )
    return text


def _dense(matrix: Any, rows: int, columns: int) -> np.ndarray:
    if not rows:
        return np.zeros((0, columns))
    entries = (matrix.value_, matrix.index_, matrix.start_)
    return sparse.csc_array(entries, shape=(rows, columns)).toarray()


def _row_names(lp: Any) -> list[str]:
    """The file's names. A row with none, or with another row's, is told apart by its position."""
    given = list(lp.row_names_) or [""] * lp.num_row_
    given = ["" if name.startswith("HiGHS_R") else name for name in given]
    uses = Counter(given)
    return [
        f"row {at}" if not name else name if uses[name] == 1 else f"{name} (row {at})"
        for at, name in enumerate(given)
    ]
