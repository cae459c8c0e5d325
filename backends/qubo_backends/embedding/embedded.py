"""A model as a sparse device holds it: embedded, scaled and rounded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qubo_backends.embedding.chains import Chains, Embedding, chain_strengths
from qubo_backends.precision import Precision
from qubo_backends.terms import Terms


@dataclass(frozen=True, eq=False)
class EmbeddedModel:
    """The physical model, and the chains that lead back from it."""

    chains: Chains
    physical: Terms  # spins, on positions in `chains.qubits`
    coefficients_kept: float
    # The least factor by which a part of the model was multiplied.
    scale: float


def embed_terms(
    spin: Terms, embedding: Embedding, precision: Precision, chain_strength: float | None
) -> EmbeddedModel:
    """Fill the device's range with each part. `chain_strength` is in the units of `spin`."""
    if chain_strength is None:
        strengths = chain_strengths(spin, weakest=max(10 * precision.noise, 1e-6))
    else:
        strengths = np.full(len(spin), float(chain_strength))
    parts = spin.parts[embedding.chains.owners]
    largest = precision.largest_scales(embedding.spread(spin, strengths), parts)
    scales = precision.best_scales(spin, largest)[spin.parts]
    scaled, bonds = spin.scaled(scales), strengths * scales
    whole = precision.kind == "integer"
    if whole:
        bonds = np.minimum(np.ceil(bonds), -precision.quadratic[0])
    # Rounding before sharing out costs half a level for each coefficient, not for each qubit.
    physical = embedding.spread(precision.rounded(scaled), bonds, whole=whole)
    return EmbeddedModel(embedding.chains, physical, precision.share_kept(scaled), scales.min())
