"""The best partition of a few dozen nodes, as an integer program for HiGHS.

Each pair that matters has a variable, which is 1 if the pair is together. Two kinds of inequality
hold, and each is imposed only where a solution breaks it:

- No *cycle* has exactly one pair apart (Chopra and Rao, 1993). This makes the solution a partition.
- The centre of a *star* is together with at most one more leaf than there are pairs together among
  its leaves (Grötschel and Wakabayashi, 1990). This spares most of the branching.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from ...core import connected_components
from ...search.memory import Deadline
from ...support.process import scipy
from ..lp import call_highs

#: HiGHS is trusted with weights of this many bits before the binary point, and this many after it.
HIGHS_BITS, HIGHS_FRACTION_BITS = 20, 12
_FIRST_SECONDS = 1.0
# A value this close to 0 or 1 is whole. An inequality is broken if it is off by _LEAST_EXCESS.
_ROUNDING, _LEAST_EXCESS = 1e-9, 0.01
# The variables may be fractions until two rounds lower the gain by at most this share. Until then,
# an inequality with more slack than this is dropped.
_STALLED, _MOST_SLACK = 1e-3, 0.3
# The status that SciPy gives when the time limit is reached.
_OUT_OF_TIME = 1


def solve_by_highs(
    pairs: np.ndarray, cannot_link: np.ndarray, deadline: Deadline
) -> np.ndarray | None:
    """The labels of most gain, or None if time ran out."""
    n, start, matters = len(pairs), time.monotonic(), (pairs != 0) | cannot_link
    one, other = np.nonzero(np.triu(matters, 1))
    weights, values = pairs[one, other], np.where(matters, pairs > 0, np.nan)
    program = {"c": -weights, "bounds": (0, ~cannot_link[one, other])}
    rows, limits = scipy.sparse.csr_array((0, len(one))), np.zeros(0)
    gains: list[float] = []
    is_whole = False
    while True:
        chosen, labels = values[one, other], connected_components(n, *np.nonzero(values > 0.5))
        if (abs(chosen - (labels[one] == labels[other])) <= _ROUNDING).all():
            return labels
        stars = _broken_stars(values)
        cycles = _broken_cycles(values, one, other)
        is_stalled = len(gains) > 2 and gains[-3] - gains[-1] <= _STALLED * gains[-1]
        is_whole = is_whole or is_stalled or len(stars) + len(cycles) == 0
        kept = np.flatnonzero(is_whole | (rows @ chosen > limits - _MOST_SLACK))
        new = scipy.sparse.csr_array(np.r_[cycles, -stars[:, one] * stars[:, other]], dtype=float)
        rows = scipy.sparse.vstack([rows[kept], new], "csr")
        limits = np.r_[limits[kept], cycles.sum(axis=1), np.ones(len(stars))]
        program.update(integrality=int(is_whole), constraints=(rows, -np.inf, limits))
        if (found := _solve(program, start, deadline)) is None:
            return None
        values[one, other] = values[other, one] = found.round() if is_whole else found.clip(0, 1)
        gains.append(weights @ found)


def _broken_cycles(values: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Close each pair by a shortest path. A row has -1 for the pair, and 1 along the path.

    ``values`` are NaN for the pairs that have no variable.
    """
    places = np.zeros(values.shape, int)
    places[one, other] = places[other, one] = np.arange(len(one))
    lengths = np.where(values > 0, 1 - values + _LEAST_EXCESS / len(values), 0)
    distances, parents = scipy.sparse.csgraph.shortest_path(lengths, return_predecessors=True)
    broken = np.flatnonzero(distances[one, other] < 1 - values[one, other] - _LEAST_EXCESS)
    cycles = np.zeros((len(broken), len(one)), np.int8)
    for cycle, pair in zip(cycles, broken):
        cycle[pair], u, v = -1, one[pair], other[pair]
        while v != u:
            cycle[places[parents[u, v], v]], v = 1, parents[u, v]
    return cycles


def _broken_stars(values: np.ndarray) -> np.ndarray:
    """Grow a star greedily from each pair. A row has 1 at the centre, and -1 at the leaves."""
    centres, leaves = np.nonzero(values > _ROUNDING)
    rows, stars = np.arange(len(centres)), np.zeros((len(centres), len(values)), np.int8)
    stars[rows, centres] = 1
    sums, gains = np.zeros(len(rows)), values[centres]
    while (grows := gains[rows, leaves] > _ROUNDING).any():
        stars[rows[grows], leaves[grows]] = -1
        sums += grows * gains[rows, leaves]
        gains = np.nan_to_num(gains - values[leaves])
        leaves = gains.argmax(axis=1)
    return np.unique(stars[sums > 1 + _LEAST_EXCESS], axis=0)


def _solve(program: dict[str, Any], start: float, deadline: Deadline) -> np.ndarray | None:
    """The optimal values of the variables, or None if the deadline passed first.

    HiGHS cannot be interrupted or resumed. So each attempt gets as much time as has passed since
    ``start``, and Ctrl-C never waits for longer than the solve has already run.
    """
    while not deadline.passed():
        seconds = min(max(time.monotonic() - start, _FIRST_SECONDS), deadline.seconds_left())
        options = {"mip_rel_gap": 0, "time_limit": max(seconds, 0.0)}
        result = call_highs(scipy.optimize.milp, **program, options=options)
        if result.success:
            return result.x
        if result.status != _OUT_OF_TIME:
            raise RuntimeError(f"HiGHS failed: {result.message}")
    return None
