"""Exact spanning trees of a metric space."""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, forest_by_networkx
from ..process import scipy
from ..spaces import Space
from ._prim import prim, prim_on_edges

MOST_POINTS_FOR_NETWORKX = 3000
# Fewer points are measured in all pairs sooner than they are triangulated.
_FEWEST_TO_TRIANGULATE = 8000


def merge_path(space: Space) -> EdgeList:
    """Edges whose merges, in this order, are those of single linkage. Ties go as in SciPy."""
    near = in_the_plane(space) if space.n >= _FEWEST_TO_TRIANGULATE else None
    path = prim(space, 1.0) if near is None else prim_on_edges(near)
    return path.where(np.argsort(path.w, kind="stable"))


def by_networkx(space: Space, sign: float) -> EdgeList:
    """The tree with keys, by NetworkX's algorithm, which needs the complete graph."""
    n = space.n
    if n > MOST_POINTS_FOR_NETWORKX:
        raise ValueError(
            f"backend='networkx' builds the complete graph and is limited to "
            f"{MOST_POINTS_FOR_NETWORKX:,} points, not {n:,}: leave backend out. With "
            "method='exact' the result is still exact"
        )
    lengths = [np.zeros(0), *(space.scan(v, np.arange(v + 1, n)) for v in range(n))]
    u, v = np.triu_indices(n, 1)
    return forest_by_networkx(EdgeList(n, u, v, sign * np.concatenate(lengths)))


def in_the_plane(space: Space) -> EdgeList | None:
    """A few edges that hold the minimum trees, by sorting or a Delaunay triangulation, if any."""
    flat = space.euclidean_points()
    if flat is None or flat.shape[1] not in (1, 2) or space.n < 2 or space.remaining < 3 * space.n:
        return None
    points = np.zeros((space.n, 2))
    points[:, : flat.shape[1]] = flat
    points *= space.unit
    distinct, firsts, places = np.unique(points.view(complex).ravel(), True, True)
    if (pairs := _neighbours(distinct)) is None:
        return None
    space.distances += len(pairs[0])
    steps = distinct[pairs[0]] - distinct[pairs[1]]
    lengths = np.abs(steps)  # Where its square is in range, it is rounded as Prim's are.
    np.sqrt(steps.real**2 + steps.imag**2, out=lengths, where=lengths > 1e-150)
    repeats = np.flatnonzero(firsts[places] != np.arange(space.n))
    twins = EdgeList(space.n, firsts[places[repeats]], repeats, np.zeros(len(repeats)))
    ends = firsts[pairs[0]], firsts[pairs[1]]
    return twins.joined(EdgeList.between(space.n, *ends, lengths / space.unit))


def _neighbours(points: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Pairs of the sorted complex ``points`` that include the tree, or None if Qhull fails."""
    steps = np.diff(points)
    if len(points) < 3 or np.ptp(np.angle(steps)) < 1e-7:  # The points lie on a line.
        return np.arange(len(steps)), np.arange(1, len(points))
    centred = points - points.mean()
    try:
        mesh = scipy.spatial.Delaunay((centred / np.abs(centred).max()).view(float).reshape(-1, 2))
    except scipy.spatial.QhullError:
        return None
    if len(mesh.coplanar) or mesh.simplices.max() >= len(points):  # Too fine for its precision.
        return None
    indptr, v = mesh.vertex_neighbor_vertices
    u = np.repeat(np.arange(len(points)), np.diff(indptr))
    return u[u < v], v[u < v]
