"""Annealing temperatures from a model's coefficients."""

import math

import dimod
import numpy as np

# Coefficients this far below the largest are round-off, and must not set the cold end.
_ROUND_OFF = 1e-12


def beta_range(bqm: dimod.BinaryQuadraticModel) -> tuple[float, float]:
    """Inverse temperatures: at the first any bit flips freely, at the last none does."""
    spin = bqm.change_vartype(dimod.SPIN, inplace=False)
    fields, (rows, columns, couplings) = spin.to_numpy_vectors(sort_labels=False)[:2]
    strongest, power = np.abs(fields).astype(float), np.square(fields, dtype=float)
    for ends in (rows, columns):
        np.maximum.at(strongest, ends, np.abs(couplings))
        power += np.bincount(ends, np.square(couplings), len(fields))
    if not power.any():
        return 1.0, 1.0
    sizes = np.abs(np.concatenate([fields, couplings]))
    floor = _ROUND_OFF * strongest.max()
    # Large terms can cancel, as within one number, and leave gaps as small as any term.
    finest = min(strongest[strongest > floor].min(), np.quantile(sizes[sizes > floor], 0.02))
    return 0.5 / math.sqrt(power.max()), math.log(100 * len(fields)) / (2 * float(finest))
