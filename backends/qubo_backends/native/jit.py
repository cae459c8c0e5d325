"""How kernels are compiled, and the few steps that all of them take."""

from __future__ import annotations

import gc
import hashlib
import inspect
import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import intrinsic, overload

from qubo_backends import clock
from qubo_backends.errors import someone_is_watching
from qubo_backends.native.helpers import register_helper
from qubo_backends.native.kernel import Read

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without these two promises, that nothing is NaN and that -0 is 0, no minimum is vectorised.
_INLINE: Any = {"forceinline": True, "fastmath": {"nnan", "nsz"}, "_nrt": False, **_OPTIONS}
_jit: Any = partial(numba.njit, nogil=True, **_OPTIONS)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, for each set of types that it meets.

    The result is kept on disk if there is a place.
    """
    return _cached(_jit(function), function)


def routine(function: Callable[[Any], None]) -> Callable[[Any], int]:
    """An optional part of a kernel, which is compiled apart and only for a model that needs it.

    It takes one `Struct`. Called with the class of that, it gives an address for `call_routine`.
    """
    wrappers = {"no_cfunc_wrapper": False, "no_cpython_wrapper": True}
    dispatcher = _cached(_jit(**_INLINE | wrappers | {"forceinline": False})(function), function)

    @cache
    def address(struct: Any) -> int:
        dispatcher.compile((struct._numba_type_,))
        result = dispatcher.overloads[struct._numba_type_,]
        return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)

    return address


def _cached(dispatcher: Any, function: Callable[..., Any]) -> Any:
    dispatcher._compiler.compile = partial(_compile, dispatcher._compiler.compile)
    # Either there is no folder to write to, or no source to watch.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _DiskCache(function)
    return dispatcher


def _compile(compile_afresh: Callable[..., Any], *signature: Any) -> Any:
    """What numba calls when the cache has nothing."""
    _announce()
    # The compiler makes millions of small objects, and collecting them takes a fifth of its time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with clock.paused():
            return compile_afresh(*signature)
    finally:
        if collecting:
            gc.enable()


@cache
def _announce() -> None:
    message = "Compiling the annealer for this kind of model. It is kept for the next time."
    if (log := logging.getLogger("qubo_backends.native")).isEnabledFor(logging.INFO):
        log.info(message)
    elif someone_is_watching():
        print(message, file=sys.stderr, flush=True)


def helper(function: Function) -> Function:
    """Let compiled code call a function, which may neither create arrays nor meet a NaN.

    In exchange it is inlined and counts no references, which cost more than most helpers' work.
    """
    return register_helper(function, _INLINE)


def subroutine(function: Function) -> Function:
    """A helper that is too long to be copied into each of its callers."""
    return register_helper(function, _INLINE | {"forceinline": False})


def by_layout(dense: Callable[..., Any]) -> Callable[[Function], Function]:
    """A helper for a sparse first argument, with `dense` in its place for an array."""

    def register(function: Function) -> Function:
        def choose(*types: Any) -> Any:
            return dense if isinstance(types[0], numba.types.Array) else function

        overload(function, jit_options=_INLINE, strict=False)(choose)
        return function

    return register


class _DiskCache(FunctionCache):
    """A full disk or a damaged file costs a compilation, and not the solve."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._source = _fingerprint(sys.modules[function.__module__])

    def _use_files_for(self, sig: Any) -> None:
        """numba numbers a function's files, so processes that save at once can swap them, and it
        watches only the function's own source. These names tell types and helpers apart."""
        digest = hashlib.sha256(f"{self._source}{sig}".encode()).hexdigest()[:16]
        name, stamp = f"{self._impl.filename_base}-{digest}", self._impl.locator.get_source_stamp()
        self._cache_file = IndexDataCacheFile(self._cache_path, name, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            self._use_files_for(sig)
            _start_runtime(target_context)
            # `load_overload` would first import all that numba needs to compile.
            return self._load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            self._use_files_for(tuple(sig))
            super().save_overload(sig, data)


@cache
def _start_runtime(target_context: Any) -> None:
    from numba.core.runtime import rtsys

    rtsys.initialize(target_context)


@cache
def _fingerprint(module: ModuleType) -> str:
    """A digest of a module's source, and of every module that it draws on, here or beside it."""
    folders = tuple(f"{Path(file).parent}{os.sep}" for file in (inspect.getfile(module), __file__))
    files, waiting = set(), [module]
    while waiting:
        file = getattr(found := waiting.pop(), "__file__", None) or ""
        if file.startswith(folders) and file not in files:
            files.add(file)
            names = {str(getattr(item, "__module__", "")) for item in vars(found).values()}
            waiting += [sys.modules[name] for name in names if name in sys.modules]
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files))).hexdigest()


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
def descent_is_over(read: Read, sweeps_done: int) -> bool:
    """A stopped read still gets a short descent. Only round-off keeps one going to the limit."""
    return sweeps_done >= (16 if should_stop(read) else 100_000)


@helper
def temperature_at(read: Read, sweep: int) -> float:
    """Geometric cooling, which reaches `read.cold` on the last sweep."""
    progress = (sweep + 1) / read.num_sweeps
    return read.hot ** (1.0 - progress) * read.cold**progress


@helper
def copy_into(destination: Any, source: Any) -> None:
    """`destination[:] = source`, which numba takes a second longer to compile."""
    for index in range(len(source)):
        destination[index] = source[index]
