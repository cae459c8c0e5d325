"""Whether a QUBO's objective survives beside its penalties on a noisy chip."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qubo_backends import FitReport
from qubo_backends.errors import worded
from qubo_compiler.qubo.build import Qubo


def noise_warning(qubo: Qubo, report: FitReport) -> str | None:
    """Advice, if what a typical bit does to the objective is less than the device can tell."""
    if not (report.fits and report.least_energy and qubo.penalised.any()):
        return None
    encoding, objective = qubo.grid.encoding, qubo.program.objective
    on_bits = objective.substituted(encoding.offset, encoding.matrix)
    square = sparse.csr_array(on_bits.matrix)
    couplings = 2 * abs(square - sparse.diags_array(square.diagonal()))
    # Each bit's largest coefficient.
    changes = np.maximum(abs(on_bits.slope + square.diagonal()), couplings.max(axis=1).toarray())
    if not changes.any() or (typical := np.median(changes[changes > 0])) >= report.least_energy:
        return None
    call = worded(
        f'qubo_compiler.solve(problem, "{report.backend}", rounds=10)',
        f"qubo-compiler solve FILE --backend {report.backend} --rounds 10",
    )
    return (
        f"the penalties leave the objective under the noise of {report.where}: a typical bit "
        f"changes it by {typical:.3g}, and the device tells apart no less than "
        f"{report.least_energy:.3g}. More rounds of this QUBO will not help. Use {call}, which "
        "sends moves in place of penalties."
    )
