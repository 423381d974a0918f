"""The accessors' compiled bodies, which read a matrix in place. Importing this imports Numba.

Arrays are passed as an address, a stride and a type code. So one compiled kernel serves every
dtype, memory maps and read-only arrays, and no array is copied. Every offset is checked here.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from ...support.jit import array_at, compiled_body, inlined, jitable, machine_code, prefetch
from ..sources import (
    NATIVE_TYPES,
    MatrixSource,
    WeightRule,
    asymmetry_error,
    index_error,
    is_allowed,
    pointer_error,
    sum_repeats,
    weights_agree,
)
from . import _accessors
from ._meter import DEGREES, NEIGHBORS, charge

ABSENT = -1
_BOOL = NATIVE_TYPES.index(np.dtype(bool))
_SCRATCH = 512
_FLOATS = {4: ir.FloatType(), 8: ir.DoubleType()}
#: For each kind of element, LLVM's casts to an integer and to a float.
_CASTS = {"f": ("fptosi", "fpext"), "i": ("sext", "sitofp")} | dict.fromkeys(
    "ub", ("zext", "uitofp")
)


class NativeMatrix(NamedTuple):
    """A matrix and its ``WeightRule``, as compiled code gets them."""

    n: int
    entries: int
    indptr: tuple[int, int, int]
    indices: tuple[int, int, int]
    values: tuple[int, int, int]
    #: Bytes between the rows of a dense matrix.
    row_stride: int
    unweighted: bool
    low: float
    high: float
    skip_infinite: bool
    single_entries: bool
    parallel: bool
    #: The address of the counters of ``Meter.in_chunks``.
    counts: int
    #: The address of room for one short row, so that reading it allocates nothing.
    scratch: int


class BadPointer(Exception):
    """A fault in compiled code, with the arguments of ``pointer_error``."""


class BadIndex(Exception):
    """A fault in compiled code, with the arguments of ``index_error``."""


class BadWeight(Exception):
    """A fault in compiled code, with the arguments of ``WeightRule.error``."""


class Asymmetric(Exception):
    """A fault in compiled code, with the arguments of ``asymmetry_error``."""


def run(
    kernel: Callable[..., Any],
    source: MatrixSource,
    rule: WeightRule,
    single_entries: bool,
    counts: np.ndarray,
    *args: Any,
) -> Any:
    """Call the compiled kernel on ``source``, adding its reads to ``counts``."""
    indptr, indices, values = source.arrays()
    scratch = np.empty(2 * _SCRATCH)
    matrix = NativeMatrix(
        len(source.nodes),
        source.entry_count,
        _locate(indptr),
        _locate(indices),
        _locate(values),
        0 if values is None else values.strides[0],
        source.weight is None or values is None,
        rule.low,
        rule.high,
        rule.skip_infinite,
        single_entries,
        source.parallel,
        counts.ctypes.data,
        scratch.ctypes.data,
    )
    try:
        return machine_code(kernel, allocates=True)(matrix, *args)
    except BadPointer as fault:
        raise pointer_error(*fault.args) from None
    except BadIndex as fault:
        raise index_error(*fault.args) from None
    except BadWeight as fault:
        raise rule.error(*fault.args) from None
    except Asymmetric as fault:
        raise asymmetry_error(*fault.args) from None


def _locate(array: np.ndarray | None) -> tuple[int, int, int]:
    if array is None:
        return 0, 0, ABSENT
    return array.ctypes.data, array.strides[-1], NATIVE_TYPES.index(array.dtype)


def _loader(result: Any, result_type: Any) -> Any:
    """An intrinsic ``load((address, stride, code), i)`` that casts the element to ``result``."""

    def load(builder: Any, place: Any, dtype: np.dtype) -> Any:
        element = _FLOATS[dtype.itemsize] if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)
        value = builder.load(builder.inttoptr(place, element.as_pointer()))
        cast = _CASTS[dtype.kind][result == numba.float64]
        return getattr(builder, cast)(value, result_type)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, stride, code = (builder.extract_value(args[0], i) for i in range(3))
        place = builder.add(address, builder.mul(stride, args[1]))
        done = builder.append_basic_block()
        switch = builder.switch(code, done)
        loaded = [(result_type(1), builder.block)]  # An absent array reads as 1.
        for i, dtype in enumerate(NATIVE_TYPES):
            block = builder.append_basic_block()
            switch.add_case(code.type(i), block)
            builder.position_at_end(block)
            loaded.append((load(builder, place, dtype), block))
            builder.branch(done)
        builder.position_at_end(done)
        value = builder.phi(result_type)
        for incoming in loaded:
            value.add_incoming(*incoming)
        return value

    return intrinsic(lambda context, column, i: (result(column, numba.int64), generate))


_integer, _real = _loader(numba.int64, ir.IntType(64)), _loader(numba.float64, _FLOATS[8])


@inlined
def _span(g: NativeMatrix, v: int) -> tuple[int, int]:
    if g.indptr[2] == ABSENT:
        return 0, g.n
    start, stop = _integer(g.indptr, v), _integer(g.indptr, v + 1)
    if not 0 <= start <= stop <= g.entries:
        raise BadPointer(v, start, stop, g.entries)
    return start, stop


@inlined
def _entry(g: NativeMatrix, v: int, i: int) -> tuple[int, float]:
    """Entry ``i`` of the span of ``v``, unchecked. An empty dense cell comes back as a loop."""
    if g.indptr[2] == ABSENT:
        value = _real((g.values[0] + v * g.row_stride, g.values[1], g.values[2]), i)
        return (v if value == 0 else i), value
    u = _integer(g.indices, i)
    if not 0 <= u < g.n:
        raise BadIndex(v, u, g.n)
    return u, _real(g.values, i)


@jitable
def _sort(ids: np.ndarray, values: np.ndarray) -> None:
    """Sort a row by id, and then by value. Shell's sort is the shortest quick one."""
    gap = len(ids)
    while gap > 1:
        gap = gap * 5 // 11 | 1
        for place in range(gap, len(ids)):
            u, value, i = ids[place], values[place], place - gap
            while i >= 0 and (ids[i] > u or (ids[i] == u and values[i] > value)):
                ids[i + gap], values[i + gap] = ids[i], values[i]
                i -= gap
            ids[i + gap], values[i + gap] = u, value


@compiled_body(_accessors.degree, forceinline=True)
def _degree(g: Any, v: Any) -> int:
    charge(g.counts, DEGREES, 1)
    start, stop = _span(g, v)
    return stop - start


@compiled_body(_accessors.row, forceinline=True)
def _row(g: Any, v: Any, parent: Any, weight: float) -> Any:
    start, stop = _span(g, v)
    size = stop - start
    charge(g.counts, NEIGHBORS, size)
    ids = array_at(g.scratch, size, np.int64)
    values = array_at(g.scratch + 8 * _SCRATCH, size, np.float64)
    if size > _SCRATCH:
        ids, values = np.empty(size, np.int64), np.empty(size, np.float64)
    rising, last = True, -1
    for i in range(size):
        u, values[i] = _entry(g, v, start + i)
        ids[i] = u
        if u != v:
            rising &= u > last
            last = u
    if not (rising or g.parallel):
        _sort(ids, values)
        size = sum_repeats(ids, values, g.values[2] == _BOOL)
    mirrored, kept = parent == v, 0
    for i in range(size):
        value = math.inf if ids[i] == v else 1.0 if g.unweighted else values[i]
        if ids[i] != v and not is_allowed(value, g.low, g.high, g.skip_infinite):
            raise BadWeight(v, ids[i], value)
        if value != math.inf:
            if ids[i] == parent and weights_agree(value, weight):
                mirrored = True
            ids[kept], values[kept] = ids[i], value
            kept += 1
    if not mirrored:
        raise Asymmetric(parent, v, weight)
    return ids[:kept], values[:kept]


@compiled_body(_accessors.entry, forceinline=True)
def _one_entry(g: Any, v: Any, i: int) -> tuple[int, float]:
    start, stop = _span(g, v)
    if not 0 <= i < stop - start:
        return v, 0.0
    if g.single_entries:
        charge(g.counts, NEIGHBORS, 1)
        u, value = _entry(g, v, start + i)
        value = 1.0 if g.unweighted else value
        if u == v or is_allowed(value, g.low, g.high, g.skip_infinite):
            return (v, 0.0) if u == v or value == math.inf else (u, value)
    return _entry_of_row(g, v, i)


@jitable
def _entry_of_row(g: NativeMatrix, v: int, i: int) -> tuple[int, float]:
    """Return an entry with its repeats added up, which takes a look at its whole row."""
    ids, values = _accessors.row(g, v, v, 0.0)
    return (ids[i], values[i]) if i < len(ids) else (v, 0.0)


compiled_body(_accessors.announce)(lambda g, nodes, start: None)
compiled_body(_accessors.node_of)(lambda g, number: number)
compiled_body(_accessors.node_at)(lambda g, position: position)
compiled_body(_accessors.number)(lambda g, v: v)


@inlined
def _prefetch(column: tuple[int, int, int], i: int) -> None:
    prefetch(array_at(column[0] + column[1] * i, 1, np.int64), 0)


@compiled_body(_accessors.expect, forceinline=True)
def _expect(g: Any, soon: Any, later: Any) -> None:
    if g.indptr[2] != ABSENT:
        _prefetch(g.indptr, later)
        _prefetch(g.indices, _integer(g.indptr, soon))
        _prefetch(g.values, _integer(g.indptr, soon))
