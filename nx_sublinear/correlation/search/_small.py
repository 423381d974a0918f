"""Small components, each solved by itself.

Scored pairs fall into very many of them. The clusters of one depend on its own pairs and the order
of its nodes, and not on the seed, the threads or the rest of the graph.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...graphs import CSR, EdgeList
from ...jit import compiled, jitable
from ...partitions import ClusterLimits, Deadline, exclusions_of, take_clusters
from ...primitives import stable_order
from ...process import thread_map
from ..problem import (
    MOST_SMALL,
    SAFE_WEIGHT,
    SHRINKING,
    Components,
    Constraints,
    Objective,
    exclusion_limits,
)
from ._tabu import cluster_matrix, search_steps

# The pairs of one compiled call, so that Ctrl-C and the deadline are heard in time.
_PAIRS_PER_CALL = 2**16


class _Layout(NamedTuple):
    """Where the components' nodes and edges lie."""

    #: Component c has ``sizes[c]`` groups, and the nodes ``nodes[starts[c]:starts[c + 1]]``.
    sizes: np.ndarray
    starts: np.ndarray
    nodes: np.ndarray
    #: For each node: its component, and its group there.
    homes: np.ndarray
    groups: np.ndarray
    #: Each edge is in the row of its lower end.
    rows: CSR
    limits: ClusterLimits
    repulsion: float


def cluster_small(
    components: Components, chosen: np.ndarray, labels: np.ndarray, deadline: Deadline
) -> None:
    """Label the nodes of these components, each with a node of its component."""
    if not len(chosen):
        return
    (n, u, v, w), homes = components.objective.edges, components.labels
    layout = _Layout(
        components.sizes,
        np.append(0, np.bincount(homes).cumsum()),
        stable_order(homes),
        homes,
        components.local_groups(),
        CSR(
            np.append(0, np.bincount(u, minlength=n).cumsum()),
            np.require(v, np.int32, ["C", "W"]),
            np.require(w, float, ["C", "W"]),
        ),
        exclusion_limits(*components.constraints[1:], homes),
        components.objective.repulsion,
    )
    masks = np.zeros(layout.limits.exclusion_groups.max(initial=-1) + 1, np.int64)
    calls = np.square(components.sizes[chosen]).cumsum() // _PAIRS_PER_CALL

    def solve(part: np.ndarray) -> None:
        steps = search_steps(components.sizes[part]).sum()
        compiled(_cluster_each, steps)(layout, part, not deadline.passed(), masks, labels)

    thread_map(solve, np.split(chosen, np.flatnonzero(np.diff(calls)) + 1))


def _cluster_each(
    layout: _Layout, chosen: np.ndarray, searches: bool, masks: np.ndarray, labels: np.ndarray
) -> None:
    for c in chosen:
        nodes = layout.nodes[layout.starts[c] : layout.starts[c + 1]]
        found = cluster_matrix(_pair_gains(layout, c, nodes, masks), searches)
        for v in nodes:
            labels[v] = nodes[found[layout.groups[v]]]


@jitable
def _pair_gains(layout: _Layout, c: int, nodes: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """What each two groups gain by being together. No two components share one of ``masks``."""
    sizes, _, _, homes, groups, (indptr, indices, weights), limits, repulsion = layout
    n = sizes[c]
    gains, edges, members = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    cannot_link, scale = np.zeros(n, np.int64), SHRINKING if repulsion > SAFE_WEIGHT else 1.0
    for v in nodes:
        for e in range(indptr[v], indptr[v + 1]):
            if abs(weights[e]) > SAFE_WEIGHT and homes[indices[e]] == c:
                scale = SHRINKING
    for v in nodes:
        members[groups[v]] += 1
        for e in range(indptr[v], indptr[v + 1]):
            if homes[indices[e]] == c:
                gains[groups[v], groups[indices[e]]] += scale * weights[e]
                edges[groups[v], groups[indices[e]]] += 1
        for i in exclusions_of(limits, v):
            masks[limits.exclusion_groups[i]] |= 1 << groups[v]
    for v in nodes:
        for i in exclusions_of(limits, v):
            cannot_link[groups[v]] |= masks[limits.exclusion_groups[i]]
    for a in range(n):
        gains[a, a] = 0.0
        for b in range(a):
            absent = members[a] * members[b] - edges[a, b] - edges[b, a]
            gain = gains[a, b] + gains[b, a] - scale * repulsion * absent
            gains[a, b] = gains[b, a] = -math.inf if cannot_link[a] >> b & 1 else gain
    return gains


def with_small_components(labels: np.ndarray, plus: EdgeList, is_whole: np.ndarray) -> np.ndarray:
    """Put their own clusters in place of ``labels`` in the small components that lie within reach.

    ``plus`` has all "+" edges of the nodes whose rows are flagged as whole.
    """
    components = Components(Objective.of(plus, None), Constraints())
    chosen = (components.sizes <= MOST_SMALL) & (np.bincount(components.labels, ~is_whole) == 0)
    own = np.arange(plus.n)
    cluster_small(components, np.flatnonzero(chosen & (components.sizes > 1)), own, Deadline())
    return take_clusters(labels, own, chosen[components.labels])
