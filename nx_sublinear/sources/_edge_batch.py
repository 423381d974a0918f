"""A batch of edges that a user gives as columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import plain
from ._weights import WeightRule


def checked_batch(
    n: int, u: Any, v: Any, w: Any, rule: WeightRule
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Plain arrays. If there are weights, only the positive ones' edges, and no loops."""
    u, v = np.atleast_1d(u), np.atleast_1d(v)
    if u.ndim != 1 or u.shape != v.shape:
        raise ValueError(f"u and v must be 1-D and of one length, not {u.shape} and {v.shape}")
    for ends in (u, v) if len(u) else ():
        if ends.dtype.kind not in "iu":
            raise ValueError(f"nodes must be integers, not {ends.dtype} such as {plain(ends[0])!r}")
        for node in (ends.min(), ends.max()):
            if not 0 <= node < n:
                raise ValueError(f"node {node} is out of range: the nodes are 0 to {n - 1}")
    u, v = (np.require(ends, np.int64, ["C", "W"]) for ends in (u, v))
    if w is None:
        return u, v, None
    w = np.asarray(w, dtype=None if hasattr(w, "dtype") else object)
    if w.shape not in ((), u.shape):
        raise ValueError(f"got weights of shape {w.shape} for {len(u)} edges")
    w = rule.clean_all(np.broadcast_to(w, u.shape), lambda i: (u[i], v[i]))
    kept = (w > 0) & (u != v)
    return u[kept], v[kept], w[kept]
