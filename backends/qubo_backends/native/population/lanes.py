"""Sixteen 16-bit integers as one value in compiled code: an AVX2 register, or two of NEON's.

The optimiser keeps a sum in a register across a loop only if it is written as a vector.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
_SHORTS, _INTS, _FLOATS = (
    ir.VectorType(kind, LANES) for kind in (ir.IntType(16), ir.IntType(32), ir.FloatType())
)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SHORTS)


_LANES = _LanesType("lanes")
_POINTER = types.CPointer(types.int16)


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function for compiled code from one that emits its LLVM instructions.

    An array's argument becomes the address of its data.
    """

    def register(emit: Callable[..., Any]) -> Any:
        def choose(typing_context: Any, *given: Any) -> Any:
            def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
                arguments = [
                    context.make_array(kind)(context, builder, value).data
                    if wanted is _POINTER
                    else context.cast(builder, value, kind, wanted)
                    for value, kind, wanted in zip(
                        cgutils.unpack_tuple(builder, packed[0]), given, signature.args, strict=True
                    )
                ]
                return emit(builder, *arguments)

            return signature.return_type(types.StarArgTuple.from_types(given)), generate

        return intrinsic(choose)

    return register


def _address(builder: Any, data: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(data, [first]), _SHORTS.as_pointer())


def _repeat(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, LANES)(ir.Undefined)
    vector = builder.insert_element(vector, value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, _INTS([0] * LANES))


@_operation(_LANES(_POINTER, types.int64))
def load(builder: Any, data: Any, first: Any) -> Any:
    """The lanes that start at an index of a contiguous int16 array, unchecked."""
    return builder.load(_address(builder, data, first), align=2)


@_operation(_LANES(_POINTER, types.int64, _LANES))
def store(builder: Any, data: Any, first: Any, lanes: Any) -> Any:
    builder.store(lanes, _address(builder, data, first), align=2)
    return lanes


@_operation(_LANES(types.int16))
def repeat(builder: Any, value: Any) -> Any:
    return _repeat(builder, value)


@_operation(_LANES(_LANES, _LANES, _LANES))
def multiply_add(builder: Any, first: Any, second: Any, total: Any) -> Any:
    return builder.add(builder.mul(first, second), total)


@_operation(_LANES(_LANES, _LANES, _LANES))
def multiply_high_add(builder: Any, first: Any, second: Any, total: Any) -> Any:
    """⌊first·second / 2¹⁶⌋ + total"""
    product = builder.mul(builder.sext(first, _INTS), builder.sext(second, _INTS))
    return builder.add(builder.trunc(builder.ashr(product, _INTS([16] * LANES)), _SHORTS), total)


@_operation(_LANES(_LANES, _LANES))
def negate_where_positive(builder: Any, lanes: Any, tests: Any) -> Any:
    zeros = _SHORTS([0] * LANES)
    return builder.select(builder.icmp_signed(">", tests, zeros), builder.sub(zeros, lanes), lanes)


@_operation(_LANES(types.float32, _LANES, types.float32, _LANES))
def saturating_sum(builder: Any, a: Any, x: Any, b: Any, y: Any) -> Any:
    """a·x + b·y, which must fit 32 bits, clipped to 16."""
    ax, by = (
        builder.fmul(_repeat(builder, factor), builder.sitofp(lanes, _FLOATS))
        for factor, lanes in ((a, x), (b, y))
    )
    total = builder.fptosi(builder.fadd(ax, by), _INTS)
    for beyond, end in ((">", 2**15 - 1), ("<", -(2**15))):
        ends = _INTS([end] * LANES)
        total = builder.select(builder.icmp_signed(beyond, total, ends), ends, total)
    return builder.trunc(total, _SHORTS)
