"""Machine instructions for kernels, written with llvmlite. Importing this imports Numba."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from ._bodies import compiled_body
from ._instructions import array_at, call_at, prefetch

_WORD, _POINTER = ir.IntType(64), ir.IntType(8).as_pointer()


@intrinsic
def _prefetch_row(context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        # Numba's array layout is private. If it changes, the prefetch is skipped.
        with suppress(AttributeError, TypeError):
            view = context.make_array(array)(context, builder, args[0])
            offset = builder.mul(builder.extract_value(view.strides, 0), args[1])
            address = builder.add(builder.ptrtoint(view.data, _WORD), offset)
            # The flags mean: for reading, keep in all caches, and data.
            flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]
            kind = ir.FunctionType(ir.VoidType(), [_POINTER, *(flag.type for flag in flags)])
            function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
            builder.call(function, [builder.inttoptr(address, _POINTER), *flags])

    return numba.void(array, numba.int64), generate


def _instruction(signature: Any, emit: Callable[..., Any]) -> tuple[Any, Any]:
    return signature, lambda context, builder, signature, args: emit(builder, *args)


@intrinsic
def _pointer_to(context: Any, address: Any) -> Any:
    return _instruction(numba.types.voidptr(numba.int64), lambda b, x: b.inttoptr(x, _POINTER))


@intrinsic
def _call(context: Any, address: Any, one: Any, other: Any) -> Any:
    function = ir.FunctionType(_WORD, [_WORD, _WORD]).as_pointer()
    signature = numba.int64(numba.int64, numba.int64, numba.int64)
    return _instruction(signature, lambda b, x, *args: b.call(b.inttoptr(x, function), args))


_inline = partial(compiled_body, forceinline=True)
_inline(prefetch)(lambda array, row: _prefetch_row(array, row))
_inline(array_at)(lambda address, shape, dtype: numba.carray(_pointer_to(address), shape, dtype))
_inline(call_at)(lambda address, one, other: _call(address, one, other))
