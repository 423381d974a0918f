"""A batch of edges that a user gives as columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...support.checks import is_missing, plain
from ..tables import array_of
from ._weights import WeightRule


def check_integers(ends: np.ndarray, demand: str) -> None:
    """Raise unless the nodes in ``array_of`` a user's column are integers."""
    if len(ends) and ends.dtype.kind not in "iu":
        odd = (x for x in ends if is_missing(x) or not isinstance(x, (int, np.integer)))
        raise ValueError(f"{demand}, not {ends.dtype} such as {plain(next(odd, ends[0]))!r}")


def checked_batch(
    n: int, u: Any, v: Any, w: Any, rule: WeightRule
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Check a batch of edges, and return plain arrays.

    If it has weights, drop the loops and the edges whose weights are not positive.
    """
    u, v = np.atleast_1d(array_of(u), array_of(v))
    if u.ndim != 1 or u.shape != v.shape:
        raise ValueError(f"u and v must be 1-D and of one length, not {u.shape} and {v.shape}")
    for ends in (u, v) if len(u) else ():
        check_integers(ends, "nodes must be integers")
        for node in (ends.min(), ends.max()):
            if not 0 <= node < n:
                raise ValueError(f"node {node} is out of range: the nodes are 0 to {n - 1}")
    u, v = (np.require(ends, np.int64, ["C", "W"]) for ends in (u, v))
    if w is None:
        return u, v, None
    w = array_of(w)
    if w.shape not in ((), u.shape):
        raise ValueError(f"got weights of shape {w.shape} for {len(u)} edges")
    w = rule.clean_all(np.broadcast_to(w, u.shape), lambda i: (u[i], v[i]))
    kept = (w > 0) & (u != v)
    return u[kept], v[kept], w[kept]
