"""Correlation clustering by components of the positive edges, which the workers solve apart."""

from __future__ import annotations

import numpy as np

from nx_sublinear import Clustering, Queries
from nx_sublinear.correlation import Constraints, Part, cluster_part, clustering, parts_of
from nx_sublinear.graphs import EdgeList, compact, regions
from nx_sublinear.oracles import WeightRule
from nx_sublinear.sampling import exact_estimate

from ._edges import EdgeFrame
from ._ids import dask, reduced

#: The most edges of one component. Solving it takes about 150 bytes for each.
MOST_EDGES = 5 * 10**7
_EDGES_PER_PART = 2**20


def cluster_by_components(
    frame: EdgeFrame, missing: float | None, constraints: Constraints, rng: np.random.Generator
) -> Clustering:
    edge_lists = frame.edge_lists(WeightRule())
    surveys = [dask.delayed(_survey)(edges) for edges in edge_lists]
    links, degrees = dask.compute(reduced(_united, surveys))[0]
    component = regions(frame.n, *np.concatenate([links[1:3], constraints.must], axis=1))
    homes = _homes(np.bincount(component, degrees))[component]
    count = int(homes.max(initial=0)) + 1
    shared = dask.delayed((component, homes), traverse=False)
    dealt = [dask.delayed(_dealt, nout=count)(edges, shared, count) for edges in edge_lists]
    parts, salt = parts_of(homes, count, constraints), int(rng.integers(2**62))
    tasks = [
        dask.delayed(_solved)(
            dask.delayed(part, traverse=False), [pieces[i] for pieces in dealt], missing, salt + i
        )
        for i, part in enumerate(parts)
    ]
    labels, cost = np.zeros(frame.n, np.int64), 0.0
    for part, (found, own) in zip(parts, dask.compute(*tasks)):
        labels[part.nodes], cost = found, cost + own
    nodes = frame.ids if isinstance(frame.ids, range) else list(frame.ids)
    queries = frame.queries + Queries(neighbor=frame.rows)
    return clustering(compact(labels), nodes, exact_estimate(cost, queries))


def _survey(edges: EdgeList) -> tuple[EdgeList, np.ndarray]:
    """Few edges that join what the positive ones do, and how many edges each node is first in."""
    return _spanning(edges.where(edges.w > 0)), np.bincount(edges.u, minlength=edges.n).astype(
        np.uint32
    )


def _united(surveys: list[tuple[EdgeList, np.ndarray]]) -> tuple[EdgeList, np.ndarray]:
    links, degrees = zip(*surveys)
    return _spanning(EdgeList.joined(*links)), sum(degrees[1:], degrees[0])


def _spanning(edges: EdgeList) -> EdgeList:
    """A star on each component."""
    component, nodes = regions(edges.n, edges.u, edges.v), np.arange(edges.n, dtype=np.int32)
    centres = np.empty_like(nodes)
    centres[component] = nodes
    stars = EdgeList(edges.n, nodes, centres[component], np.ones(edges.n, bool))
    return stars.where(stars.u != stars.v)


def _homes(sizes: np.ndarray) -> np.ndarray:
    """The part of each component. They depend on the edges alone, and not on the workers."""
    if sizes.max(initial=0) > MOST_EDGES:
        raise ValueError(
            f"a component of the positive edges has {sizes.max():,.0f} edges, and a worker solves "
            f"at most {MOST_EDGES:,}. Subtract a higher threshold from the weights to break it up"
        )
    return compact(((sizes.cumsum() - sizes) // _EDGES_PER_PART).astype(np.int64)).astype(np.int32)


def _dealt(edges: EdgeList, shared: tuple[np.ndarray, np.ndarray], count: int) -> list[EdgeList]:
    """The edges of each part. Those between components are negative and cut, and cost nothing."""
    component, homes = shared
    edges = edges.where(component[edges.u] == component[edges.v])
    own = homes[edges.u].astype(np.min_scalar_type(count))
    limits = np.bincount(own, minlength=count).cumsum()[:-1]
    return [edges.where(chosen) for chosen in np.split(np.argsort(own, kind="stable"), limits)]


def _solved(
    part: Part, pieces: list[EdgeList], missing: float | None, seed: int
) -> tuple[np.ndarray, float]:
    return cluster_part(part, EdgeList.joined(*pieces), missing, seed)
