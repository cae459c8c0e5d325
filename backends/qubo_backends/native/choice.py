"""Which kernel anneals which model. Each is imported late, so that only one is compiled."""

from qubo_backends.model import BinaryModel
from qubo_backends.native.kernel import Kernel
from qubo_backends.native.vectors import Vectors, one_bit_each, vectors_of

# Up to this share of all pairs, sixteen replicas do more than one with a tabu search.
_SPARSE = 0.08
# From this size, a dense spin glass is better relaxed than flipped.
_LARGE = 400


def choose_kernel(
    model: BinaryModel, vectors: Vectors | None = None, *, published: bool, free_hand: bool = True
) -> Kernel:
    """Without a `free_hand`, a read must be one walk from its start, at the temperatures given."""
    if published:
        from qubo_backends.native.published import PublishedKernel

        return PublishedKernel(model)
    if model.factors and model.declare:
        from qubo_backends.native.structured.penalised import PenalisedKernel

        return PenalisedKernel(model.factors, model.declare(), has_start=not free_hand)
    if model.factors and not one_bit_each(model.factors):
        from qubo_backends.native.values import ValueKernel

        return ValueKernel(model.factors)
    return _plain_kernel(model, vectors or vectors_of(model), free_hand)


def _plain_kernel(model: BinaryModel, vectors: Vectors, free_hand: bool) -> Kernel:
    size = model.num_variables
    if free_hand and len(vectors.biases) <= _SPARSE * size * size / 2:
        from qubo_backends.native.population.kernel import population_kernel

        if kernel := population_kernel(model, vectors):
            return kernel
    from qubo_backends.native.flips import FlipKernel

    flips = FlipKernel(model, vectors)
    if free_hand and flips.dense and size >= _LARGE:
        from qubo_backends.native.relaxation import RelaxationKernel, has_fields

        if not has_fields(flips):
            return RelaxationKernel(flips)
    return flips
