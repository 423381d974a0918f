"""From one weight class's table to a sample of its edges.

A node whose cells on the levels from t up all peel to zero has shown a 2^-t sample of its edges.
An edge takes the better rate of its two ends, which is sampling by degree. Nodes that the sample
joins firmly together are then summed into groups and peeled again. A group with few edges to the
rest shows them all, however dense it is inside.
"""

from __future__ import annotations

import numpy as np

from ...core import EdgeList, EdgeSample, common_refinement, connected_components
from ...support.jit import compiled
from ._cells import join_weights, peel
from ._stopping_sets import resolve_parallel_edges

# The columns of the edges that peeling finds.
_PAIR, _PLACE, _COPIES, _LEVEL = range(4)
_MOST_GROUPINGS = 4
# Groups must be connected in each of several parts of the sample, with about this degree in each.
_DEGREE_PER_PART, _MOST_PARTS = 12, 8
# Peeling can get stuck on a few edges by chance, and those are still found from their other ends.
# Decoding fails only if more nodes are stuck than both this number and this share.
_STUCK_NODES, _STUCK_SHARE = 6, 0.01


def decode(
    table: np.ndarray, weight_class: int, salt: int, knows_excess: bool
) -> tuple[EdgeSample, float]:
    """Return the sample, and a rough weight of the edges that are lost from it."""
    levels, n = table.shape[:2]
    groups, rng = np.arange(n), np.random.default_rng(salt)
    found, complete_from = _peel_levels(table, groups, salt, knows_excess)
    incomplete = complete_from > 0
    if np.count_nonzero(complete_from == levels) > min(max(_STUCK_NODES, _STUCK_SHARE * n), n / 2):
        raise ValueError(
            "the sketch could not be decoded: even its sparsest level is too full. That happens "
            "when pairs carry many different weights; add those up first, or lower epsilon"
        )
    u, v = np.divmod(found[:, _PAIR], n)
    rates = np.minimum(complete_from[u], complete_from[v])
    for _ in range(_MOST_GROUPINGS):
        if not complete_from.any():
            break
        used = found[found[:, _LEVEL] >= rates, _PAIR]
        coarser = _firm_groups(groups[used // n], groups[used % n], len(complete_from), rng)
        if coarser.max() + 1 in (1, len(complete_from)):
            break
        groups = coarser[groups]
        more, complete_from = _peel_levels(table, groups, salt, knows_excess)
        rates = np.append(rates, np.full(len(more), levels))
        found, firsts = np.unique(np.r_[found, more], axis=0, return_index=True)
        rates, (a, b) = rates[firsts], groups[np.array(np.divmod(found[:, _PAIR], n))]
        rates = np.where(a == b, rates, np.minimum(rates, complete_from[[a, b]].min(axis=0)))
    weights = join_weights(weight_class, found[:, _PLACE])
    if (found[:, _COPIES] < 0).any():
        i = (found[:, _COPIES] < 0).argmax()
        raise ValueError(
            f"the edge {divmod(int(found[i, _PAIR]), n)} of weight {weights[i]:g} was removed more "
            "often than it was added. A removal must repeat the weight of its insertion"
        )
    kept = found[:, _LEVEL] >= rates
    edges = EdgeList(n, found[:, _PAIR] // n, found[:, _PAIR] % n, weights * found[:, _COPIES])
    # A node that is too full still shows many edges, which stand for the rest. A node on which
    # peeling got stuck shows few, and its edges are lost.
    shown = np.bincount(np.append(edges.u, edges.v), minlength=n)[incomplete]
    is_stuck = incomplete.any() and (shown.max() < table.shape[2] // 4 or not rates[kept].any())
    lost = is_stuck * incomplete.sum() * weights.max(initial=4.0**weight_class)
    return EdgeSample(edges.where(kept), 2.0 ** rates[kept]), float(lost)


def _peel_levels(
    table: np.ndarray, groups: np.ndarray, salt: int, knows_excess: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Rows (pair, place, copies, level), and the level from which each group is complete."""
    levels, n, cells, _ = table.shape
    size, order = int(groups.max()) + 1, np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(size))
    pieces, complete_from = [], np.zeros(size, np.int64)
    buffer = np.zeros((size * cells, _LEVEL), np.int64)
    for level in range(levels):
        rows = table[level][order]
        if size < n:
            rows = np.add.reduceat(rows, starts)
        count = compiled(peel, allocates=True)(rows, groups, level, levels, salt, buffer)
        found = buffer[:count]
        if size == n:
            found = np.concatenate([found, resolve_parallel_edges(rows, knows_excess)])
        pieces.append(np.column_stack([found, np.full(len(found), level)]))
        complete_from[rows.reshape(size, -1).any(axis=1)] = level + 1
    return np.concatenate(pieces), complete_from


def _firm_groups(u: np.ndarray, v: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Group the nodes that are connected in each of several random parts of the edges."""
    u, v = u[u != v], v[u != v]
    degrees = np.bincount(np.append(u, v), minlength=n)
    typical = np.median(degrees[u]) if len(u) else 0
    parts = int(np.clip(typical / _DEGREE_PER_PART, 3, _MOST_PARTS))
    part, groups = rng.integers(parts, size=len(u)), np.zeros(n, np.int64)
    for i in range(parts):
        components = connected_components(n, u[part == i], v[part == i])
        groups = common_refinement(groups, components)
    return groups
