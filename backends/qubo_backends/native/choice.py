"""Which kernel anneals which model. Each is imported late, so that only one is compiled."""

from qubo_backends.model import BinaryModel
from qubo_backends.native.kernel import Kernel
from qubo_backends.native.vectors import one_bit_each


def choose_kernel(model: BinaryModel, *, published: bool) -> Kernel:
    if published:
        from qubo_backends.native.published import PublishedKernel

        return PublishedKernel(model)
    if model.factors and model.factors.roles is not None and model.factors.roles.any():
        from qubo_backends.native.compound import CompoundKernel

        return CompoundKernel(model.factors)
    if model.factors and not one_bit_each(model.factors):
        from qubo_backends.native.values import ValueKernel

        return ValueKernel(model.factors)
    from qubo_backends.native.flips import FlipKernel

    return FlipKernel(model)
