"""The compiled bodies for ``_memory`` and ``_bits``. Importing this imports Numba."""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from ._bits import lowest_bit
from ._bodies import compiled_body
from ._memory import array_at, prefetch


@intrinsic
def _prefetch_row(context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        offset = builder.mul(builder.extract_value(view.strides, 0), args[1])
        address = builder.add(builder.ptrtoint(view.data, offset.type), offset)
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]  # To read, to keep, and data.
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(flag.type for flag in flags)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(address, cgutils.voidptr_t), *flags])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


@compiled_body(prefetch, forceinline=True)
def _prefetch(array: Any, row: int) -> None:
    _prefetch_row(array, row)


@intrinsic
def _pointer_to(context: Any, address: Any) -> Any:
    pointer = numba.types.voidptr

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(pointer))

    return pointer(address), generate


@compiled_body(array_at, forceinline=True)
def _array_at(address: int, shape: Any, dtype: Any) -> Any:
    return numba.carray(_pointer_to(address), shape, dtype)


@compiled_body(lowest_bit, forceinline=True)
def _lowest_bit(word: Any) -> Any:
    return trailing_zeros(word)
