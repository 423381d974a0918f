"""Correlation clustering by components of the positive edges, which the workers solve apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nx_sublinear import Clustering, Queries
from nx_sublinear.correlation import SCORES, Constraints, cluster_part, clustering, part_of
from nx_sublinear.graphs import EdgeList, compact, connected_components
from nx_sublinear.jit import single_threaded
from nx_sublinear.sampling import exact_estimate

from ._edges import EdgeFrame, edge_list
from ._ids import dask, reduced, unstable_error

#: The most edges of one component. Solving it takes about 150 bytes for each.
MOST_EDGES = 5 * 10**7
_EDGES_PER_PART = 2**20


class _Plan(NamedTuple):
    """The assignment of components to parts. It is made on a worker, and stays there."""

    #: The component of each node, and its part.
    component: np.ndarray
    parts: np.ndarray
    constraints: Constraints


def cluster_by_components(
    frame: EdgeFrame, missing: float | None, constraints: Constraints, rng: np.random.Generator
) -> Clustering:
    survey = reduced(_unite, list(map(dask.delayed(_survey), frame.map(edge_list, SCORES))))
    (plan,) = frame.persist(dask.delayed(_plan)(survey, dask.delayed(constraints, traverse=False)))
    count, salt = int(plan.parts.max(initial=0).compute()) + 1, int(rng.integers(2**62))
    deal = dask.delayed(_deal, nout=count)
    dealt = [deal(edges, plan, count) for edges in frame.map(edge_list, SCORES)]
    tasks = [
        dask.delayed(_solve)(plan, i, [pieces[i] for pieces in dealt], missing, salt + i)
        for i in range(count)
    ]
    labels, cost = np.zeros(frame.n, np.int64), 0.0
    for positions, found, own in frame.compute(*tasks):
        labels[positions], cost = found, cost + own
    queries = frame.queries + Queries(neighbor=frame.rows)
    return clustering(compact(labels), frame.listed_ids(), exact_estimate(cost, queries))


def _plan(survey: tuple[EdgeList, np.ndarray], constraints: Constraints) -> _Plan:
    links, degrees = survey
    u, v = np.concatenate([links[1:3], constraints.must], axis=1)
    component = connected_components(links.n, u, v)
    return _Plan(component, _assign_parts(np.bincount(component, degrees))[component], constraints)


def _survey(edges: EdgeList) -> tuple[EdgeList, np.ndarray]:
    """Few edges that join what the positive ones do, and how many edges each node is first in."""
    degrees = np.bincount(edges.u, minlength=edges.n).astype(np.uint32)
    return _spanning_stars(edges.where(edges.w > 0)), degrees


def _unite(surveys: list[tuple[EdgeList, np.ndarray]]) -> tuple[EdgeList, np.ndarray]:
    links, degrees = zip(*surveys)
    return _spanning_stars(EdgeList.joined(*links)), sum(degrees[1:], degrees[0])


def _spanning_stars(edges: EdgeList) -> EdgeList:
    """A star on each component."""
    component = connected_components(edges.n, edges.u, edges.v)
    nodes = np.arange(edges.n, dtype=np.int32)
    centres = np.empty_like(nodes)
    centres[component] = nodes
    stars = EdgeList(edges.n, nodes, centres[component], np.ones(edges.n, bool))
    return stars.where(stars.u != stars.v)


def _assign_parts(sizes: np.ndarray) -> np.ndarray:
    """The part of each component. They depend on the edges alone, and not on the workers."""
    if sizes.max(initial=0) > MOST_EDGES:
        raise ValueError(
            f"a component of the positive edges has {sizes.max():,.0f} edges, and a worker solves "
            f"at most {MOST_EDGES:,}. Subtract a higher threshold from the weights to break it up"
        )
    return compact(((sizes.cumsum() - sizes) // _EDGES_PER_PART).astype(np.int64)).astype(np.int32)


def _deal(edges: EdgeList, plan: _Plan, count: int) -> list[EdgeList]:
    """The edges of each part. Those between components are negative and cut, and cost nothing."""
    component, parts, _ = plan
    is_inside = component[edges.u] == component[edges.v]
    if (edges.w[~is_inside] > 0).any():
        raise unstable_error()
    edges = edges.where(is_inside)
    own = parts[edges.u].astype(np.min_scalar_type(count))
    limits = np.bincount(own, minlength=count).cumsum()[:-1]
    return [edges.where(chosen) for chosen in np.split(np.argsort(own, kind="stable"), limits)]


def _solve(
    plan: _Plan, home: int, pieces: list[EdgeList], missing: float | None, seed: int
) -> tuple[np.ndarray, np.ndarray, float]:
    part = part_of(plan.parts == home, plan.constraints)
    with single_threaded():
        return part.nodes, *cluster_part(part, EdgeList.joined(*pieces), missing, seed)
