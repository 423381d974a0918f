"""The best partition of a few dozen nodes, as an integer program for HiGHS."""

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
# The status that SciPy gives when the time limit is reached.
_OUT_OF_TIME = 1


def solve_by_highs(
    pairs: np.ndarray, cannot_link: np.ndarray, deadline: Deadline
) -> np.ndarray | None:
    """The labels of most gain, or None if time ran out.

    Transitivity is imposed only where a solution breaks it.
    """
    n, start = len(pairs), time.monotonic()
    upper, pair = np.triu_indices(n, 1), np.zeros((n, n), np.int32)
    pair[upper] = pair.T[upper] = np.arange(len(upper[0]))
    together, rows = (pairs > 0) | np.eye(n, dtype=bool), np.zeros((0, 3), np.int32)
    program = {"c": -pairs[upper], "integrality": 1, "bounds": (0, ~cannot_link[upper])}
    while True:
        # A pair of no weight is together only if positive pairs force it.
        one, other = np.nonzero(together & (pairs > 0))
        labels = connected_components(n, one, other)
        if not ((labels[:, None] == labels) & ~together & ((pairs < 0) | cannot_link)).any():
            return labels
        a, b, c = np.nonzero(together[:, :, None] & together[None] & ~together[:, None, :])
        rows = np.r_[rows, np.c_[pair[a, b], pair[b, c], pair[a, c]][a < c]]
        indptr = np.arange(0, rows.size + 1, 3, dtype=np.int32)
        entries = np.tile([1.0, 1.0, -1.0], len(rows)), rows.ravel().copy(), indptr
        triangles = scipy.sparse.csr_array(entries, (len(rows), len(upper[0])))
        program["constraints"] = triangles, -np.inf, 1
        if (chosen := _solve(program, start, deadline)) is None:
            return None
        together[upper] = together.T[upper] = chosen > 0.5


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
