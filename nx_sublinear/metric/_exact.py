"""Exact spanning trees in memory linear in the number of points. All return lengths."""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, forest_by_networkx, forest_keys
from ..spaces import Space

MOST_POINTS_FOR_NETWORKX = 3000


def prim(space: Space, sign: float) -> np.ndarray:
    """Measure each pair once. A negative ``sign`` gives the maximum tree."""
    space.afford(space.n * (space.n - 1) // 2)
    outside = np.arange(space.n)
    best = np.full(space.n, np.inf)
    keys = np.zeros(space.n)
    nearest = 0
    for size in range(space.n - 1, 0, -1):
        v = outside[nearest]
        outside[nearest], best[nearest] = outside[size], best[size]
        np.minimum(best[:size], sign * space.scan(v, outside[:size]), out=best[:size])
        nearest = int(best[:size].argmin())
        keys[size] = best[nearest]
    return sign * keys[1:]


def by_networkx(space: Space, sign: float) -> np.ndarray:
    """NetworkX's algorithm, which needs the complete graph."""
    n = space.n
    if n > MOST_POINTS_FOR_NETWORKX:
        raise ValueError(
            f"backend='networkx' builds the complete graph and is limited to "
            f"{MOST_POINTS_FOR_NETWORKX:,} points, not {n:,}: leave backend out. With "
            "method='exact' the result is still exact"
        )
    lengths = [np.zeros(0), *(space.scan(v, np.arange(v + 1, n)) for v in range(n))]
    u, v = np.triu_indices(n, 1)
    return sign * forest_by_networkx(EdgeList(n, u, v, sign * np.concatenate(lengths))).w


def in_the_plane(space: Space) -> np.ndarray | None:
    """The minimum tree by sorting or by a Delaunay triangulation, where those apply."""
    flat = space.flat_points()
    if flat is None or space.n < 2 or space.remaining < 3 * space.n:
        return None
    points = flat.astype(float)
    if points.shape[1] == 1:
        points = np.c_[points, np.zeros(space.n)]
    distinct = np.unique(points.view(complex))
    pairs = _neighbours(distinct)
    if pairs is None:
        return None
    space.distances += len(pairs[0])
    edges = EdgeList(len(distinct), *pairs, np.abs(distinct[pairs[0]] - distinct[pairs[1]]))
    return np.append(forest_keys(edges), np.zeros(space.n - len(distinct)))


def _neighbours(points: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Pairs of the sorted complex ``points`` that include the tree, or None if Qhull fails."""
    from scipy.spatial import Delaunay, QhullError

    steps = np.diff(points)
    if len(points) < 3 or np.ptp(np.angle(steps)) < 1e-7:  # The points lie on a line.
        return np.arange(len(steps)), np.arange(1, len(points))
    centred = points - points.mean()
    try:
        mesh = Delaunay((centred / np.abs(centred).max()).view(float).reshape(-1, 2))
    except QhullError:
        return None
    if len(mesh.coplanar) or mesh.simplices.max() >= len(points):  # Too fine for its precision.
        return None
    indptr, v = mesh.vertex_neighbor_vertices
    u = np.repeat(np.arange(len(points)), np.diff(indptr))
    return u[u < v], v[u < v]
