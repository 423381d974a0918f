"""How firmly each node sits in its cluster."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core import CSR, EdgeList
from ...search.memory import ClusterLimits, Tally, bar_clashes, fits, is_hub
from ...support.jit import compiled
from ._constraints import Constraints
from ._objective import ROUNDING, Objective
from ._plan import Plan

_ENTRIES_PER_CALL = 2**22


def margins_of(
    nodes: np.ndarray, rows: CSR, labels: np.ndarray, repulsion: float, constraints: Constraints
) -> np.ndarray:
    """For each of ``nodes``, whose distinct edges are ``rows``, what its best move would cost.

    It may move to a cluster that it has an edge to, or out of its own, if the constraints allow.
    With no such move, the margin is inf.
    """
    limits = ClusterLimits.of_exclusion_groups(len(labels), *constraints[1:])
    found = free_margins(nodes, rows, labels, np.bincount(labels), repulsion, limits)
    found[np.isin(nodes, constraints.bound_nodes())] = math.inf
    return found


def free_margins(
    nodes: np.ndarray,
    rows: CSR,
    labels: np.ndarray,
    sizes: np.ndarray,
    repulsion: float,
    limits: ClusterLimits,
) -> np.ndarray:
    """``margins_of`` as if there were no must-links, for clusters of these ``sizes``."""
    labels, found = labels.astype(np.int64), np.empty(len(nodes))
    clusters, tally = _Clusters(labels, sizes, *np.zeros((2, len(sizes)))), limits.tally(labels)
    firsts = np.searchsorted(rows.indptr, np.arange(0, rows.indptr[-1], _ENTRIES_PER_CALL))
    for start, stop in pairwise(np.unique([0, *firsts, len(nodes)]).tolist()):
        compiled(_margins)(
            nodes.astype(np.int64, copy=False), rows, clusters, tally, repulsion, start, stop, found
        )
    return found


def minus_pairs(objective: Objective, edges: EdgeList) -> EdgeList | None:
    """Return the pairs that have an edge and that the objective does not list, if there are any.

    By signs alone they weigh -1 like all unlisted pairs, but a node may move along them.
    """
    if not objective.by_sign or (edges.w > 0).all():
        return None
    pairs = edges.merged(np.maximum)
    pairs = pairs.where(pairs.w <= 0)
    return pairs._replace(w=np.full(len(pairs.w), -1.0))


def margins_of_part(
    plan: Plan, is_in: np.ndarray, edges: EdgeList, labels: np.ndarray
) -> np.ndarray:
    """Return the margins of the nodes in ``is_in``.

    ``edges`` must hold all their edges, and ``labels`` covers all nodes.
    """
    objective, nodes = Objective.of(edges, plan.scoring.missing), np.flatnonzero(is_in)
    minus = minus_pairs(objective, edges)
    pairs = objective.edges if minus is None else objective.edges.joined(minus)
    indptr, indices, weights = pairs.adjacency()
    lengths = np.diff(indptr)
    own = np.repeat(is_in, lengths)
    rows = CSR(np.append(0, lengths[nodes].cumsum()), indices[own], weights[own])
    return margins_of(nodes, rows, labels, objective.repulsion, plan.constraints)


class _Clusters(NamedTuple):
    """A clustering, and room for one node's total weight and number of edges to each cluster."""

    labels: np.ndarray
    sizes: np.ndarray
    links: np.ndarray
    edges: np.ndarray


def _margins(
    nodes: np.ndarray,
    rows: CSR,
    clusters: _Clusters,
    tally: Tally | None,
    repulsion: float,
    start: int,
    stop: int,
    found: np.ndarray,
) -> None:
    (indptr, indices, weights), (labels, sizes, links, edges) = rows, clusters
    for i in range(start, stop):
        own, noise = labels[nodes[i]], 0.0
        for e in range(indptr[i], indptr[i + 1]):
            links[labels[indices[e]]] += weights[e]
            edges[labels[indices[e]]] += 1
            noise += ROUNDING * abs(weights[e])
        if tally is not None and is_hub(tally.limits, nodes[i], indptr[i + 1] - indptr[i]):
            bar_clashes(tally, labels, nodes[i], links)
        stay = links[own] - repulsion * (sizes[own] - 1 - edges[own])
        best = 0.0 if sizes[own] > 1 else -math.inf
        for e in range(indptr[i], indptr[i + 1]):
            c = labels[indices[e]]
            gain = links[c] - repulsion * (sizes[c] - edges[c])
            is_better = c != own and edges[c] > 0 and gain > best
            if is_better and (tally is None or fits(tally, nodes[i], c)):
                best = gain
            links[c] = edges[c] = 0.0
        found[i] = 0.0 if 0 < best - stay < noise else stay - best
