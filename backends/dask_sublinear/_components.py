"""Correlation clustering by components of the positive edges, which the workers solve apart."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from nx_sublinear import Clustering, Queries
from nx_sublinear.correlation import (
    SCORES,
    Plan,
    Scoring,
    WeightRange,
    cluster_part,
    clustering,
    margins_of_part,
)
from nx_sublinear.graphs import EdgeList, compact, connected_components
from nx_sublinear.process import single_threaded
from nx_sublinear.sampling import exact_estimate

from ._edges import EdgeFrame, edge_list
from ._ids import dask, reduced, unstable_error

#: The most edges of one component. Solving it takes about 150 bytes for each.
MOST_EDGES = 5 * 10**7
_EDGES_PER_PART = 2**20


class _Layout(NamedTuple):
    """The assignment of components to parts. It is made on a worker, and stays there."""

    #: The component of each node, and its part.
    component: np.ndarray
    parts: np.ndarray
    plan: Plan
    weights: WeightRange


class _Survey(NamedTuple):
    """What a first pass learns of some edges."""

    #: Few edges that join what the positive ones do.
    links: EdgeList
    #: How many edges each node is first in.
    degrees: np.ndarray
    weights: WeightRange


def cluster_by_components(frame: EdgeFrame, plan: Plan, rng: np.random.Generator) -> Clustering:
    weighed = [
        dask.delayed(_weighed)(x, plan.scoring.threshold, frame.precision)
        for x in frame.map(edge_list, SCORES)
    ]
    survey = reduced(_unite, list(map(dask.delayed(_survey), weighed)))
    (layout,) = frame.persist(dask.delayed(_lay_out)(survey, dask.delayed(plan, traverse=False)))
    last, weights = dask.compute(layout.parts.max(initial=0), layout.weights)
    plan.scoring.warn_of_misreading(weights, frame.n, plan.searched)
    count, salt = int(last) + 1, int(rng.integers(2**62))
    dealt = [dask.delayed(_deal, nout=count)(edges, layout, count) for edges in weighed]
    parts = [[pieces[i] for pieces in dealt] for i in range(count)]
    solved = [dask.delayed(_solve)(layout, i, part, salt + i) for i, part in enumerate(parts)]
    found = dask.delayed(_by_node)(layout, [x[0] for x in solved])
    own = [dask.delayed(_margins)(layout, i, part, found) for i, part in enumerate(parts)]
    labels, margins, costs = frame.compute(
        found, dask.delayed(_by_node)(layout, own), [x[1] for x in solved]
    )
    cost = exact_estimate(sum(costs), frame.queries + Queries(neighbor=frame.rows))
    result = clustering(labels, frame.listed_ids(), cost, plan.previous)
    result.margins = margins
    return result


def _weighed(edges: EdgeList, threshold: float | None, precision: Any) -> EdgeList:
    return Scoring(None, threshold).weighed(edges, precision)


def _lay_out(survey: _Survey, plan: Plan) -> _Layout:
    u, v = np.concatenate([survey.links[1:3], plan.links()], axis=1)
    component = connected_components(survey.links.n, u, v)
    parts = _assign_parts(np.bincount(component, survey.degrees))[component]
    return _Layout(component, parts, plan, survey.weights)


def _survey(edges: EdgeList) -> _Survey:
    degrees = np.bincount(edges.u, minlength=edges.n).astype(np.uint32)
    return _Survey(_spanning_stars(edges.where(edges.w > 0)), degrees, WeightRange.of(edges.w))


def _unite(surveys: list[_Survey]) -> _Survey:
    links, degrees, weights = zip(*surveys)
    stars = _spanning_stars(EdgeList.joined(*links))
    return _Survey(stars, sum(degrees[1:], degrees[0]), WeightRange.joined(weights))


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
            f"at most {MOST_EDGES:,}. Pass a higher threshold to break it up"
        )
    return compact(((sizes.cumsum() - sizes) // _EDGES_PER_PART).astype(np.int64)).astype(np.int32)


def _deal(edges: EdgeList, layout: _Layout, count: int) -> list[EdgeList]:
    """The edges of each part. One between two parts goes to both, for the margins of its ends."""
    component, parts = layout[:2]
    if (edges.w[component[edges.u] != component[edges.v]] > 0).any():
        raise unstable_error()
    between = np.flatnonzero(parts[edges.u] != parts[edges.v])
    homes = np.append(parts[edges.u], parts[edges.v[between]]).astype(np.min_scalar_type(count))
    places = np.append(np.arange(len(edges.w)), between)[np.argsort(homes, kind="stable")]
    limits = np.bincount(homes, minlength=count).cumsum()[:-1]
    return [edges.where(chosen) for chosen in np.split(places, limits)]


def _solve(
    layout: _Layout, part: int, pieces: list[EdgeList], seed: int
) -> tuple[np.ndarray, float]:
    with single_threaded():
        return cluster_part(layout.plan, layout.parts == part, EdgeList.joined(*pieces), seed)


def _margins(layout: _Layout, part: int, pieces: list[EdgeList], labels: np.ndarray) -> np.ndarray:
    return margins_of_part(layout.plan, layout.parts == part, EdgeList.joined(*pieces), labels)


def _by_node(layout: _Layout, values: list[np.ndarray]) -> np.ndarray:
    """From an array for the nodes of each part."""
    joined = np.concatenate(values)
    joined[np.argsort(layout.parts, kind="stable")] = joined.copy()
    return joined
