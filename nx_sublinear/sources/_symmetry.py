"""The check that both ends list each edge alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checks import plain
from ..graphs import EdgeList
from ..jit import inlined

#: The two directions of an edge may differ by this share: float32 arithmetic leaves as much.
SYMMETRY_TOLERANCE = 1e-6


@inlined
def weights_agree(one: Any, other: Any) -> Any:
    """Whether two finite weights, or arrays of them, can be those of one edge from its two ends."""
    return abs(one - other) <= SYMMETRY_TOLERANCE / 2 * abs(one) + SYMMETRY_TOLERANCE / 2 * abs(
        other
    )


def asymmetry_error(u: Any, v: Any, weight: float) -> ValueError:
    u, v = plain(u), plain(v)
    return ValueError(
        f"the graph is not symmetric: it has ({u!r}, {v!r}) with weight {weight:g}, but not "
        f"({v!r}, {u!r}) with that weight. Each edge must appear in both directions. For a "
        "matrix in which an entry either way is an edge, pass as_oracle(A, undirected=True)"
    )


def check_symmetric(entries: EdgeList, nodes: Sequence[Any]) -> None:
    """Raise unless each entry (u, v, w) has its own mirror image (v, u, w)."""
    n, u, v, w = entries.where(entries.u != entries.v)
    pairs = np.minimum(u, v).astype(np.int64) * n + np.maximum(u, v)
    order = np.lexsort((w, pairs))
    upward = (u < v)[order]
    up, down = order[upward], order[~upward]
    both = min(len(up), len(down))
    close = weights_agree(w[up[:both]], w[down[:both]])
    matched = close & (pairs[up[:both]] == pairs[down[:both]])
    first = both if matched.all() else int(matched.argmin())
    if lone := [*up[first : first + 1], *down[first : first + 1]]:
        i = min(lone, key=lambda i: pairs[i])
        raise asymmetry_error(nodes[u[i]], nodes[v[i]], w[i])
