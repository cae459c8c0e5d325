"""Numbers and arrays behind one pointer, for kernels with many parts.

numba passes a tuple of arrays as seven words for each, at every call, and most of a large kernel's
compile time then goes into shuffling them. A `Struct` is passed as its address. In compiled code
its arrays have only `len` and indexing by a number that is not negative, and every integer that
is read from it is an int64, so that no helper is compiled twice.
"""

from __future__ import annotations

import hashlib
import operator
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.typing import signature, templates
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

_WORD, _BYTE = ir.IntType(64), ir.IntType(8)


def array_of(element: Any) -> Any:
    """Declares a field that holds a one-dimensional array, which is empty unless it is given."""
    return np.zeros(0, element)


class Struct:
    """A subclass lists its fields with their defaults: a float, an int or `array_of(dtype)`."""

    _defaults: ClassVar[dict[str, Any]] = {}
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        own = {name: vars(cls)[name] for name in cls.__annotations__}
        for name in own:
            delattr(cls, name)
        cls._defaults = cls._defaults | own
        fields = [(name, _storage(default)) for name, default in cls._defaults.items()]
        cls._numba_type_ = _Record(np.dtype(fields))

    def __init__(self, **fields: Any) -> None:
        memory = np.zeros(1, self._numba_type_.layout)
        vars(self).update(_memory=memory[0], _arrays={}, _address=memory.ctypes.data)
        for name, value in (self._defaults | fields).items():
            setattr(self, name, value)

    def fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._defaults}

    def __getattr__(self, name: str) -> Any:
        if name not in self._defaults:
            raise AttributeError(name)
        return self._arrays[name] if name in self._arrays else self._memory[name].item()

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(default := self._defaults[name], np.ndarray):
            array = self._arrays[name] = np.ascontiguousarray(value, default.dtype)
            value = array.ctypes.data, len(array)
        self._memory[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self.fields())


def _rebuilt(kind: type[Struct], fields: dict[str, Any]) -> Struct:
    return kind(**fields)


def _storage(default: Any) -> np.dtype[Any]:
    if isinstance(default, np.ndarray):
        return np.dtype([("data", "i8"), ("size", "i8")], metadata={"element": default.dtype})
    return np.dtype(type(default))


class _Record(types.Type):
    """The address of a `Struct`, or of one element of a structured array."""

    def __init__(self, layout: Any) -> None:
        self.layout = layout
        described = [(name, layout[name].metadata) for name in layout.names]
        super().__init__("record_" + hashlib.sha1(f"{layout}{described}".encode()).hexdigest()[:8])
        self.members = {name: _type_of(layout[name]) for name in layout.names}


class _Span(types.Type):
    """The address and the length of an array."""

    def __init__(self, layout: Any) -> None:
        self.layout, self.element = layout, _type_of(layout)
        super().__init__(f"span_{self.element}_{layout.itemsize}")


def _type_of(layout: Any) -> Any:
    if layout.metadata:
        return _Span(layout.metadata["element"])
    if layout.names:
        return _Record(layout)
    return types.int64 if layout.kind == "i" else from_dtype(layout)


register_model(_Record)(models.OpaqueModel)


@register_model(_Span)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([_BYTE.as_pointer(), _WORD]))


@unbox(_Record)
def _unbox(kind: Any, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


def _load(context: Any, builder: Any, address: Any, layout: Any, kind: Any) -> Any:
    if isinstance(kind, _Record):
        return address
    stored = ir.IntType(8 * layout.itemsize) if layout.kind == "i" else context.get_value_type(kind)
    value = builder.load(builder.bitcast(address, stored.as_pointer()))
    return builder.sext(value, _WORD) if layout.kind == "i" else value


def _store(builder: Any, address: Any, layout: Any, value: Any) -> None:
    if layout.kind == "i":
        value = builder.trunc(value, ir.IntType(8 * layout.itemsize))
    builder.store(value, builder.bitcast(address, value.type.as_pointer()))


@templates.infer_getattr
class _Members(templates.AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: Any, name: str) -> Any:  # type: ignore[override]
        return record.members.get(name)


@lower_getattr_generic(_Record)
def _get_member(context: Any, builder: Any, record: Any, address: Any, name: str) -> Any:
    layout, offset = record.layout.fields[name]
    member = builder.gep(address, [_WORD(offset)], inbounds=True)
    return _load(context, builder, member, layout, record.members[name])


@lower_setattr_generic(_Record)
def _set_member(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    record, given = call.args
    layout, offset = record.layout.fields[name]
    value = context.cast(builder, arguments[1], given, record.members[name])
    _store(builder, builder.gep(arguments[0], [_WORD(offset)], inbounds=True), layout, value)


def _typed_for_spans(function: Any, typing: Any) -> None:
    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return typing(arguments[0]) if isinstance(arguments[0], _Span) else None

    templates.infer_global(function)(Template)


_typed_for_spans(len, lambda span: signature(types.int64, span))
_typed_for_spans(operator.getitem, lambda span: signature(span.element, span, types.int64))
_typed_for_spans(
    operator.setitem, lambda span: signature(types.none, span, types.int64, span.element)
)


def _element(context: Any, builder: Any, kind: Any, span: Any, index: Any) -> Any:
    if context.enable_boundscheck:
        inside = builder.icmp_unsigned("<", index, builder.extract_value(span, 1))
        with cgutils.if_unlikely(builder, builder.not_(inside)):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    offset = builder.mul(index, _WORD(kind.layout.itemsize), flags=["nsw"])
    return builder.gep(builder.extract_value(span, 0), [offset], inbounds=True)


@lower_builtin(len, _Span)
def _length(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@lower_builtin(operator.getitem, _Span, types.int64)
def _get_element(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    span = call.args[0]
    return _load(
        context, builder, _element(context, builder, span, *arguments), span.layout, span.element
    )


@lower_builtin(operator.setitem, _Span, types.int64, types.Any)
def _set_element(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    span = call.args[0]
    _store(builder, _element(context, builder, span, *arguments[:2]), span.layout, arguments[2])
    return context.get_dummy_value()


@intrinsic
def _call(typing_context: Any, address: Any, struct: Any) -> Any:
    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [arguments[1].type])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [arguments[1]])
        return context.get_dummy_value()

    return types.void(types.int64, struct), generate


# In compiled code, `call_routine(address, struct)` calls a `jit.routine` or a ctypes callback.
call_routine: Any = _call
