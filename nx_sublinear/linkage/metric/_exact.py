"""Exact spanning trees of a metric space."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ...core import EdgeList, forest_by_networkx, stable_order
from ...support.process import scipy
from ._boruvka import TooManyTies, near_pairs
from ._kd_tree import arrange, suits_kd_tree
from ._prim import adds_in_order, prim, prim_on_edges
from .spaces import Space

MOST_POINTS_FOR_NETWORKX = 3000
# SciPy measures all pairs of two lists, and only the diagonal is needed. Lists of this length
# balance that waste against the cost of a call.
_PAIRS_AT_ONCE = 16
# SciPy computes 1 - cosine, so even the smallest distance can have this much rounding error.
_ANGLE_NOISE = 1e-12


def merge_path(space: Space, use_networkx: bool) -> EdgeList:
    """Return edges whose merges, in this order, are those of single linkage, with their distances.

    As in SciPy, each point is linked to the one that Prim's algorithm took before it. That path
    need not be the tree, but it has the tree's distances and clusters, and SciPy's ties.
    """
    if use_networkx:
        path = _with_distances(space, by_networkx(space, 1.0))
        return path.where(stable_order(path.w))
    near, layout = None, np.arange(space.n)
    if suits_kd_tree(space):
        arranged = arrange(space)
        with suppress(TooManyTies):
            near = near_pairs(space, arranged, with_ties=True)
        layout = np.append(arranged.points, arranged.repeats.v)
    tree = prim(space, 1.0) if near is None else near
    # The last bits of these distances differ from ours, and with them perhaps the order of ties.
    is_rounded = space.power != 1 or (space.scipy_metric and not adds_in_order(space))
    if is_rounded:
        tree = _with_distances(space, tree)
    if is_rounded or near is not None:
        if (np.diff(np.sort(tree.w)) > 0).all() and len(tree.w) < max(space.n, 1):
            return tree.where(stable_order(tree.w))  # Without ties, there is only one order.
        tree = prim_on_edges(tree, layout)
    path = EdgeList.between(space.n, np.append(0, tree.v)[:-1], tree.v, tree.w)
    return without_gaps(space, path.where(stable_order(path.w)))


def without_gaps(space: Space, edges: EdgeList) -> EdgeList:
    """Drop the pairs that have no distance."""
    return edges.where(edges.w < math.inf) if space.may_lack_pairs else edges


def _with_distances(space: Space, tree: EdgeList) -> EdgeList:
    """Turn the tree's lengths into distances.

    They equal SciPy's to the last bit, so that a cut at a distance from SciPy gives SciPy's
    clusters. Where SciPy's overflow or underflow, ours are kept.
    """
    with np.errstate(over="ignore"):
        distances = np.array(space.distance(tree.w), float)
    if np.isinf(distances).any():
        edge = int(distances.argmax())
        raise space.bad_distance(int(tree.u[edge]), int(tree.v[edge]), math.inf)
    if space.scipy_metric is None:
        return tree._replace(w=distances)
    space.distances += len(distances)
    noise = _ANGLE_NOISE if space.scipy_metric in ("cosine", "correlation") else 0.0
    for start in range(0, len(distances), _PAIRS_AT_ONCE):
        _, u, v, ours = tree._replace(w=distances).where(slice(start, start + _PAIRS_AT_ONCE))
        points = space.coordinates(np.append(u, v))
        with np.errstate(all="ignore"):
            table = scipy.spatial.distance.cdist(*np.split(points, 2), space.scipy_metric)
        theirs = table.diagonal()
        np.copyto(ours, theirs, where=abs(theirs - ours) <= 1e-9 * ours + noise)
    return tree._replace(w=distances)


def by_networkx(space: Space, sign: float) -> EdgeList:
    """The tree with keys, by NetworkX's algorithm, which needs the complete graph."""
    n = space.n
    if n > MOST_POINTS_FOR_NETWORKX:
        raise ValueError(
            f"backend='networkx' builds the complete graph and is limited to "
            f"{MOST_POINTS_FOR_NETWORKX:,} points, not {n:,}: leave backend out. With "
            "method='exact' the result is still exact"
        )
    lengths = [np.zeros(0), *(space.scan(v, np.arange(v + 1, n), with_gaps=True) for v in range(n))]
    u, v = np.triu_indices(n, 1)
    return forest_by_networkx(
        without_gaps(space, EdgeList(n, u, v, sign * np.concatenate(lengths)))
    )
