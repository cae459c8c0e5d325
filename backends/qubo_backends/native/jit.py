"""How kernels are compiled, and the few steps that all of them take."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from functools import partial
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic, register_jitable

from qubo_backends.native.kernel import Read

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_jit: Any = partial(numba.njit, nogil=True, **_OPTIONS)
# Without these two promises, that nothing is NaN and that -0 is 0, no minimum is vectorised.
_inline: Any = register_jitable(forceinline=True, fastmath={"nnan", "nsz"}, _nrt=False, **_OPTIONS)


def compiled(function: Function, variant: str = "") -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place.

    Call the result with one set of types only: processes that cache different sets at the same
    moment can take each other's files. For another set, compile another `variant`.
    """
    twin = FunctionType(function.__code__, function.__globals__, argdefs=function.__defaults__)
    # numba watches only the function's own file. The name makes it notice the helpers' files too.
    twin.__qualname__ += f"_{variant}{_fingerprint(sys.modules[function.__module__])}"
    try:
        return _jit(twin, cache=True)
    except RuntimeError:  # numba found no folder that it may write to
        return _jit(twin)


def helper(function: Function) -> Function:
    """Let compiled code call a function, which may neither create arrays nor meet a NaN.

    In exchange it is inlined and counts no references, which cost more than most helpers' work.
    """
    return _inline(function)


def _fingerprint(module: ModuleType) -> str:
    """A digest of a module's source, and of every module of this folder that it draws on."""
    modules = [module]
    for known in modules:
        for name in sorted({str(getattr(item, "__module__", "")) for item in vars(known).values()}):
            if name.startswith(f"{__package__}.") and sys.modules[name] not in modules:
                modules.append(sys.modules[name])
    sources = sorted(str(known.__loader__.get_source(known.__name__)) for known in modules)  # type: ignore[union-attr]
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:10]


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
