"""Measuring from compiled code.

Vectors under a common metric are measured in place. Any other metric is reached by a call back
into Python, so that one compiled search serves every kind of space.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....inputs.access import DISTANCES, charge
from ....support.jit import array_at, call_at, compiled_body
from ._access import (
    CALLBACK,
    CHEBYSHEV,
    CITYBLOCK,
    NORMALISED,
    SPHERE,
    CallbackFailed,
    NativePoints,
    measure,
)


class NativeSpace(NamedTuple):
    """A ``Space`` as compiled code gets it."""

    points: NativePoints
    n: int
    #: The address of the counters of ``Meter.in_chunks``.
    counters: int


def scan_batch(space: NativeSpace, v: int, ids: np.ndarray, lengths: np.ndarray) -> None:
    measure(space, v, len(ids), ids, lengths)


def measure_points(
    space: NativeSpace, points: np.ndarray, v: int, count: int, ids: np.ndarray, out: np.ndarray
) -> None:
    formula, _, _, normalisers, unit, dimension = space.points
    shifts = array_at(normalisers, (space.n, 2), np.float64)
    for i in range(count):
        u, total = ids[i], 0.0
        if formula == NORMALISED:
            for j in range(dimension):
                one = (points[v, j] - shifts[v, 0]) * shifts[v, 1]
                gap = one - (points[u, j] - shifts[u, 0]) * shifts[u, 1]
                total += gap * gap
            if u != v:  # A row of zeros counts as a unit vector at right angles to all others.
                total = 2.0 if shifts[v, 1] == 0 or shifts[u, 1] == 0 else total
            total = math.sqrt(total)
        elif formula == CITYBLOCK:
            for j in range(dimension):
                total += abs(np.float64(points[v, j]) - points[u, j])
        elif formula == CHEBYSHEV:
            for j in range(dimension):
                gap = abs(np.float64(points[v, j]) - points[u, j])
                total = gap if gap > total else total
        else:
            for j in range(dimension):
                gap = (np.float64(points[v, j]) - points[u, j]) * unit
                total += gap * gap
            total = math.sqrt(total) / unit
            if formula == SPHERE:
                total = 2 * math.asin(total / 2 if total < 2 else 1.0)
        out[i] = total


# Reordering a sum of non-negative terms loses no accuracy, and allows SIMD. This applies when
# another kernel calls the function. Compiled on its own, it adds in order, as Python does.
compiled_body(measure_points, fastmath={"reassoc"})(measure_points)


@compiled_body(measure)
def _measure(space: NativeSpace, v: int, count: int, ids: np.ndarray, lengths: np.ndarray) -> None:
    if space.points.formula == CALLBACK:
        if call_at(space.points.address, v, count) != 1:
            raise CallbackFailed
        return
    charge(space.counters, DISTANCES, count)
    address, shape = space.points.address, (space.n, space.points.dimension)
    if space.points.single_precision:
        measure_points(space, array_at(address, shape, np.float32), v, count, ids, lengths)
    else:
        measure_points(space, array_at(address, shape, np.float64), v, count, ids, lengths)
