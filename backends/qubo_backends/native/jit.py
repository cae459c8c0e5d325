"""How kernels are compiled, and the few steps that all of them take."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

from qubo_backends.native.kernel import Read

Function = TypeVar("Function", bound=Callable[..., Any])

_jit: Any = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place.

    Call it with one set of types only: processes that cache different sets at the same moment
    can take each other's files. The cache follows the function's own file, so touch that file
    after editing a helper in another.
    """
    try:
        return _jit(function, cache=True)
    except RuntimeError:  # numba found no folder that it may write to
        return _jit(function)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls. It cannot create or return arrays.

    In exchange it counts no references, which would cost more than most helpers' own work.
    """
    return _jit(function, no_cpython_wrapper=True, _nrt=False)


@intrinsic
def _load_afresh(typing_context: Any, flag: Any) -> Any:
    """`flag[0]`, in a way that the optimiser cannot lift out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(flag)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return flag.dtype(flag), generate


@helper
def should_stop(read: Read) -> bool:
    return _load_afresh(read.stop) != 0  # type: ignore[call-arg]


@helper
def temperature_at(read: Read, sweep: int) -> float:
    """Geometric cooling, which reaches `read.cold` on the last sweep."""
    return read.hot * (read.cold / read.hot) ** ((sweep + 1) / read.num_sweeps)


@helper
def copy_into(destination: Any, source: Any) -> None:
    """`destination[:] = source`, which numba takes a second longer to compile."""
    for index in range(len(source)):
        destination[index] = source[index]
