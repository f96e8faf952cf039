"""The function by which Python enters a kernel. It checks every argument before it reads it."""

import functools
import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types

from bench_qsdp.kernels.types import ArrayType

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
# The words after an object's header, and the flags, in NumPy's binary interface.
_CLASS, _DATA, _NDIM, _SHAPE, _DTYPE, _FLAGS = -1, 0, 1, 2, 5, 6
_CODES = 1  # of a dtype: its kind, its character and its byte order
_CONTIGUOUS_AND_ALIGNED, _WRITEABLE = 0x101, 0x400
_SWAPPED = ">" if sys.byteorder == "little" else "<"
_POINTER, _INT, _BYTE = cgutils.voidptr_t, cgutils.int32_t, cgutils.int8_t


def numba_type(kind: Any) -> Any:
    if isinstance(kind, ArrayType):
        return types.Array(from_dtype(kind.dtype), kind.ndim, "C", readonly=not kind.written)
    if isinstance(kind, tuple):
        return types.BaseTuple.from_types([numba_type(field) for field in kind], type(kind))
    return _SCALARS[kind]


def entry(name: str, variants: list[Any]) -> str:
    """It runs the first variant that a tuple of arguments fits, or else raises TypeError."""
    context = variants[0].target_context
    module = context.create_module(name)
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER]), name)
    b = ir.IRBuilder(function.append_basic_block())
    python = context.get_python_api(b)

    def fail(error: str) -> None:
        python.err_set_none(error)
        b.ret(_POINTER(None))

    for variant in variants:
        reader, kinds = _Reader(context, b, python), variant.signature.args
        arguments, returned = reader.items(function.args[0], kinds), variant.signature.return_type
        callee = context.declare_function(module, variant.fndesc)
        status, value = context.call_conv.call_function(b, callee, returned, kinds, arguments)
        with b.if_then(status.is_error):
            fail("PyExc_ArithmeticError")
        none = returned == types.none
        b.ret(python.make_none() if none else python.from_native_value(returned, value))
        b.position_at_end(reader.misfit)
        python.err_clear()
    fail("PyExc_TypeError")
    return str(module)


class _Reader:
    """Writes code that unpacks Python's objects, and jumps to `misfit` at one of another type."""

    def __init__(self, context: Any, builder: Any, python: Any) -> None:
        self._context, self._b, self._python = context, builder, python
        self.misfit = builder.append_basic_block()

    def items(self, given: Any, kinds: Any) -> list[Any]:
        self._require_equal(self._python.tuple_size(given), len(kinds))
        return [self._value(self._python.tuple_getitem(given, i), k) for i, k in enumerate(kinds)]

    def _value(self, given: Any, kind: Any) -> Any:
        b, python = self._b, self._python
        if isinstance(kind, types.Array):
            return self._array(given, kind)
        if isinstance(kind, types.BaseTuple):
            return self._context.make_tuple(b, kind, self.items(given, kind))
        is_float = kind == types.float64
        value = python.float_as_double(given) if is_float else python.long_as_longlong(given)
        self._require_equal(python.err_occurred(), None)
        return cgutils.is_not_null(b, value) if kind == types.boolean else value

    def _array(self, given: Any, kind: Any) -> Any:
        b, context, dtype = self._b, self._context, np.dtype(str(kind.dtype))
        test = ir.FunctionType(_INT, [_POINTER] * 2)
        is_subtype = cgutils.get_or_insert_function(b.module, test, "PyType_IsSubtype")
        classes = self._field(given, _CLASS, _POINTER), self._python.get_c_object("ndarray")
        self._require_equal(b.call(is_subtype, classes), 1)
        self._require_equal(self._field(given, _NDIM, _INT), kind.ndim)
        flags = _CONTIGUOUS_AND_ALIGNED | _WRITEABLE * kind.mutable
        self._require_equal(b.and_(self._field(given, _FLAGS, _INT), _INT(flags)), flags)
        codes = self._field(self._field(given, _DTYPE, _POINTER), _CODES, ir.ArrayType(_BYTE, 3))
        _, code, order = cgutils.unpack_tuple(b, codes, 3)
        alike = [ord(c) for c in np.typecodes["All"] if np.dtype(c) == dtype]
        matches = [b.icmp_unsigned("==", code, _BYTE(c)) for c in alike]
        self._require_equal(functools.reduce(b.or_, matches), 1)
        self._require_equal(b.icmp_unsigned("==", order, _BYTE(ord(_SWAPPED))), 0)

        lengths = self._field(given, _SHAPE, ir.ArrayType(cgutils.intp_t, kind.ndim).as_pointer())
        shape = cgutils.unpack_tuple(b, b.load(lengths), kind.ndim)
        strides = [cgutils.intp_t(dtype.itemsize)]
        for length in shape[:0:-1]:
            strides.insert(0, b.mul(strides[0], length))
        array = context.make_array(kind)(context, b)
        data = self._field(given, _DATA, array.data.type)
        parts = {"data": data, "shape": shape, "strides": strides, "itemsize": strides[-1]}
        context.populate_array(array, **parts, meminfo=None)
        return array._getvalue()

    def _field(self, given: Any, word: int, kind: Any) -> Any:
        offset = object.__basicsize__ + word * tuple.__itemsize__
        return self._b.load(cgutils.pointer_add(self._b, given, offset, kind.as_pointer()))

    def _require_equal(self, value: Any, expected: int | None) -> None:
        b, fits = self._b, self._b.append_basic_block()
        b.cbranch(b.icmp_unsigned("==", value, value.type(expected)), fits, self.misfit)
        b.position_at_end(fits)
