"""Measuring from compiled code. Importing this imports Numba.

Vectors under a common metric are measured in place. Any other metric is reached by a call back
into Python, so that one compiled search serves every kind of space.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from .._jit import compiled, compiled_body
from .._meter import DISTANCES
from ._native import charge, pointer_to
from ._space import Space, measure

CALLBACK, EUCLIDEAN, NORMALISED, SPHERE, CITYBLOCK, CHEBYSHEV = range(6)


class NativeSpace(NamedTuple):
    formula: int
    #: The address of C-ordered points, or of the Python function to call.
    address: int
    single_precision: bool
    #: The address of (offset, scale) for each point, under ``NORMALISED``.
    normalisers: int
    #: A power of two that brings coordinates near 1, so that their squares stay in range.
    unit: float
    n: int
    dimension: int
    counters: int


def run(
    kernel: Callable[..., Any],
    space: Space,
    counters: np.ndarray,
    start: int,
    stop: int,
    *args: Any,
) -> None:
    ids, lengths = np.empty(space.n, np.int64), np.empty(space.n)

    def callback(v: int, count: int) -> None:
        lengths[:count] = space.scan(v, ids[:count])

    compiled(kernel)(_handle(space, counters, callback), start, stop, ids, lengths, *args)


def scan(space: Space, counters: np.ndarray, v: int, ids: np.ndarray, lengths: np.ndarray) -> None:
    compiled(_scan)(_handle(space, counters, None), v, ids, lengths)


def _scan(space: NativeSpace, v: int, ids: np.ndarray, lengths: np.ndarray) -> None:
    measure(space, v, len(ids), ids, lengths)


def _handle(space: Space, counters: np.ndarray, callback: Any) -> NativeSpace:
    points = space.native or (CALLBACK, id(callback), False, 0, 1.0)
    return NativeSpace(*points, space.n, space.dimension, counters.ctypes.data)  # type: ignore[call-arg]


@intrinsic
def _call_python(context: Any, function: Any, v: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        state = python.gil_ensure()
        numbers = [python.long_from_longlong(arg) for arg in args[1:]]
        result = python.call_function_objargs(builder.inttoptr(args[0], python.pyobj), numbers)
        failed = cgutils.is_null(builder, result)
        for reference in [*numbers, result]:
            python.decref(reference)
        python.gil_release(state)
        with builder.if_then(failed):
            context.call_conv.return_exc(builder)  # The exception that is set travels on.
        return context.get_dummy_value()

    return numba.void(numba.int64, numba.int64, numba.int64), generate


def _measure_points(
    space: NativeSpace, points: np.ndarray, v: int, count: int, ids: np.ndarray, out: np.ndarray
) -> None:
    shifts = numba.carray(pointer_to(space.normalisers), (space.n, 2), np.float64)
    for i in range(count):
        u, total = ids[i], 0.0
        if space.formula == NORMALISED:
            for j in range(space.dimension):
                one = (points[v, j] - shifts[v, 0]) * shifts[v, 1]
                total += (one - (points[u, j] - shifts[u, 0]) * shifts[u, 1]) ** 2
            total = math.sqrt(total)
        elif space.formula == CITYBLOCK:
            for j in range(space.dimension):
                total += abs(np.float64(points[v, j]) - points[u, j])
        elif space.formula == CHEBYSHEV:
            for j in range(space.dimension):
                total = max(total, abs(np.float64(points[v, j]) - points[u, j]))
        else:
            for j in range(space.dimension):
                total += ((np.float64(points[v, j]) - points[u, j]) * space.unit) ** 2
            total = math.sqrt(total) / space.unit
            if space.formula == SPHERE:
                total = 2 * math.asin(min(total / 2, 1.0))
        out[i] = total


# Reordering a sum of terms that are not negative costs no accuracy, and lets it use SIMD.
compiled_body(_measure_points, fastmath={"reassoc"})(_measure_points)


@compiled_body(measure)
def _measure(space: NativeSpace, v: int, count: int, ids: np.ndarray, lengths: np.ndarray) -> None:
    if space.formula == CALLBACK:
        _call_python(space.address, v, count)
        return
    charge(space.counters, DISTANCES, count)
    address, shape = pointer_to(space.address), (space.n, space.dimension)
    if space.single_precision:
        _measure_points(space, numba.carray(address, shape, np.float32), v, count, ids, lengths)
    else:
        _measure_points(space, numba.carray(address, shape, np.float64), v, count, ids, lengths)
