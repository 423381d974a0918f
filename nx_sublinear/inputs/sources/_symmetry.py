"""The check that both ends list each edge alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import EdgeList
from ...support.checks import plain
from ...support.jit import inlined

#: The two directions of an edge may differ by this share: float32 arithmetic leaves as much.
SYMMETRY_TOLERANCE = 1e-6

MATRIX_ADVICE = (
    "For a matrix in which an entry either way is an edge, pass as_oracle(A, undirected=True)"
)
ROW_ADVICE = (
    "Return it from both of its ends, with one weight. For a table that has each edge once, "
    "select by the source, and add by UNION the reversed rows selected by the target. UNION ALL "
    "would count a pair twice if it is stored both ways"
)


@inlined
def weights_agree(one: Any, other: Any) -> Any:
    """Whether two finite weights, or arrays of them, can be those of one edge from its two ends."""
    return abs(one - other) <= SYMMETRY_TOLERANCE / 2 * abs(one) + SYMMETRY_TOLERANCE / 2 * abs(
        other
    )


def asymmetry_error(u: Any, v: Any, weight: float, advice: str = MATRIX_ADVICE) -> ValueError:
    u, v = plain(u), plain(v)
    return ValueError(
        f"the graph is not symmetric: it has ({u!r}, {v!r}) with weight {weight:g}, but not "
        f"({v!r}, {u!r}) with that weight. Each edge must appear in both directions. {advice}"
    )


def symmetric_edges(
    entries: EdgeList, nodes: Sequence[Any], advice: str = MATRIX_ADVICE
) -> EdgeList:
    """Each edge once. Raise unless each entry (u, v, w) has its own mirror image (v, u, w)."""
    upper = entries.where(entries.u < entries.v)
    lower = EdgeList(entries.n, entries.v, entries.u, entries.w).where(entries.u > entries.v)
    up, down = _sorted(upper), _sorted(lower)
    both = slice(min(len(up.w), len(down.w)))
    matched = (up.pairs()[both] == down.pairs()[both]) & weights_agree(up.w[both], down.w[both])
    i = int(np.append(matched, False).argmin())
    lone = [(x.u[i], x.v[i], step, x.w[i]) for x, step in ((up, 1), (down, -1)) if i < len(x.w)]
    if lone:
        low, high, step, weight = min(lone, key=lambda entry: entry[:2])
        u, v = (nodes[low], nodes[high])[::step]
        raise asymmetry_error(u, v, weight, advice)
    return upper


def _sorted(edges: EdgeList) -> EdgeList:
    """Sort edges by their ends, and parallel ones by their weights."""
    pairs = edges.pairs()
    order = np.argsort(pairs, kind="stable")
    return edges.where(order if np.diff(pairs[order]).all() else np.lexsort((edges.w, pairs)))
