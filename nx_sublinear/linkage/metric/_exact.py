"""Exact spanning trees of a metric space."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import EdgeList, forest_by_networkx, stable_order
from ...support.process import scipy
from ._prim import adds_in_order, prim, prim_on_edges
from .spaces import Space

MOST_POINTS_FOR_NETWORKX = 3000
# With fewer points than this, measuring all pairs is quicker than a triangulation.
_FEWEST_TO_TRIANGULATE = 8000
# SciPy measures all pairs of two lists, and only the diagonal is needed. Lists of this length
# balance that waste against the cost of a call.
_PAIRS_AT_ONCE = 16
# SciPy computes 1 - cosine, so even the smallest distance can have this much rounding error.
_ANGLE_NOISE = 1e-12
# Qhull takes quadratic time on points that lie on an empty circle, and for each pair 40 times as
# long as Prim. A sample of 400 points is tested for that.
_QHULL_OVER_PRIM, _POINTS_PROBED = 40, 400
# Qhull is also quadratic on points along a straight piece of the hull. Adding these corners, which
# enclose the unit disc, prevents that. They are too far out to replace an edge of the tree, but
# they cost Qhull some precision.
_CORNERS = (0.1, 2.6), (-2.3, -1.3), (2.2, -1.4)


def merge_path(space: Space, use_networkx: bool) -> EdgeList:
    """Return edges whose merges, in this order, are those of single linkage, with their distances.

    As in SciPy, each point is linked to the one that Prim's algorithm took before it. That path
    need not be the tree, but it has the tree's distances and clusters, and SciPy's ties.
    """
    if use_networkx:
        path = _with_distances(space, by_networkx(space, 1.0))
        return path.where(stable_order(path.w))
    near = in_the_plane(space) if space.n >= _FEWEST_TO_TRIANGULATE else None
    tree = prim(space, 1.0) if near is None else prim_on_edges(near)
    if space.power != 1 or (space.scipy_metric and not adds_in_order(space)):
        tree = _with_distances(space, tree)
        # The last bits have changed, and with them perhaps the order of near ties.
        tree = prim_on_edges(tree) if space.n else tree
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


def in_the_plane(space: Space) -> EdgeList | None:
    """Return a few edges that include every minimum tree, or None if that is not possible.

    Points on a line are sorted, and points in the plane get a Delaunay triangulation.
    """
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
    # Unless its square underflows, a length is computed as in Prim, so that it rounds alike.
    lengths = np.abs(steps)
    np.sqrt(steps.real**2 + steps.imag**2, out=lengths, where=lengths > 1e-150)
    repeats = np.flatnonzero(firsts[places] != np.arange(space.n))
    twins = EdgeList(space.n, firsts[places[repeats]], repeats, np.zeros(len(repeats)))
    ends = firsts[pairs[0]], firsts[pairs[1]]
    return twins.joined(EdgeList.between(space.n, *ends, lengths / space.unit))


def _neighbours(points: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return pairs of the sorted complex ``points`` that include the minimum tree.

    Return None if Qhull would be slow or imprecise on them.
    """
    steps = np.diff(points)
    if len(points) < 3 or np.ptp(np.angle(steps)) < 1e-7:  # The points lie on a line.
        return np.arange(len(steps)), np.arange(1, len(points))
    centred = points - points.mean()
    plane = (centred / np.abs(centred).max()).view(float).reshape(-1, 2)
    if len(plane) > 2 * _POINTS_PROBED:
        sample = plane[np.random.default_rng(0).choice(len(plane), _POINTS_PROBED, replace=False)]
        if (probe := _triangulated(sample)) is not None and _lie_on_circles(probe, plane):
            return None
        if probe is None or len(probe.convex_hull) > _POINTS_PROBED / 8:
            plane = np.append(plane, _CORNERS, axis=0)
    # Qhull failed, or dropped some points.
    if (mesh := _triangulated(plane)) is None or len(mesh.coplanar):
        return None
    indptr, v = mesh.vertex_neighbor_vertices
    u = np.repeat(np.arange(mesh.npoints), np.diff(indptr))
    is_kept = (u < v) & (v < len(points))
    return u[is_kept], v[is_kept]


def _triangulated(plane: np.ndarray) -> Any:
    try:
        mesh = scipy.spatial.Delaunay(plane)
    except scipy.spatial.QhullError:
        return None
    return mesh if mesh.simplices.max() < len(plane) else None


def _lie_on_circles(mesh: Any, plane: np.ndarray) -> bool:
    """Whether a sample has enough points on empty circles for Prim to be quicker than Qhull."""
    # The triangles on one circle share an equation, which is positive for the points inside it.
    circles, triangles = np.unique(mesh.equations.round(8), axis=0, return_counts=True)
    lifted, pairs = mesh.lift_points(plane), 0
    for circle, count in zip(circles[triangles > 2], triangles[triangles > 2].tolist()):
        if ((lifted * circle[:3]).sum(axis=1) + circle[3]).max() < 1e-7:
            pairs += count * count
    return _QHULL_OVER_PRIM * pairs > _POINTS_PROBED**2
