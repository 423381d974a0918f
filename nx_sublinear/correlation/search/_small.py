"""Small components, each solved by itself.

Scored pairs fall into very many of them. The clusters of one depend on its own pairs and the order
of its nodes, and not on the seed, the threads or the rest of the graph.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import CSR, EdgeList, stable_order
from ...search.memory import ClusterLimits, Deadline, exclusions_of, take_clusters
from ...support.jit import compiled
from ...support.process import thread_map
from ..problem import (
    MOST_SMALL,
    SAFE_WEIGHT,
    SHRINKING,
    Components,
    Constraints,
    Objective,
    exclusion_limits,
)
from ._tabu import cluster_matrices

# One compiled call takes about this many pairs, so that Ctrl-C and the deadline take effect soon.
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
    batches = list(_batches(chosen, components.sizes[chosen]))
    cells = int(np.square(components.sizes[chosen]).sum())

    def solve(batch: np.ndarray) -> None:
        n = int(layout.sizes[batch[0]])
        gains = np.zeros((len(batch), n, n))
        scratch = np.empty((n, n)), np.empty(n), np.empty(n, np.int64)
        compiled(_fill_gains, 4 * cells)(layout, batch, masks, gains, *scratch)
        found = cluster_matrices(gains, not deadline.passed(), 1 + cells // _PAIRS_PER_CALL)
        starts, lengths = layout.starts[batch], layout.starts[batch + 1] - layout.starts[batch]
        turns = np.arange(len(batch)).repeat(lengths)
        nodes = layout.nodes[np.arange(len(turns)) + (starts + lengths - lengths.cumsum())[turns]]
        labels[nodes] = layout.nodes[starts[turns] + found[turns, layout.groups[nodes]]]

    thread_map(solve, batches, per_thread=1 if cells > _PAIRS_PER_CALL else len(batches))


def _batches(chosen: np.ndarray, sizes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the chosen components in batches that each have one size, the largest first."""
    for n in np.flatnonzero(np.bincount(sizes))[::-1].tolist():
        equals, step = chosen[sizes == n], _PAIRS_PER_CALL // n**2
        yield from (equals[start : start + step] for start in range(0, len(equals), step))


def _fill_gains(
    layout: _Layout,
    batch: np.ndarray,
    masks: np.ndarray,
    gains: np.ndarray,
    edges: np.ndarray,
    members: np.ndarray,
    cannot_link: np.ndarray,
) -> None:
    """Write what each two groups gain by being together, into a matrix for each component.

    ``masks`` gets a bit for each member of an exclusion group. No two components share one.
    """
    _, starts, all_nodes, homes, groups, (indptr, indices, weights), limits, repulsion = layout
    for turn in range(len(batch)):
        c, scale = batch[turn], SHRINKING if repulsion > SAFE_WEIGHT else 1.0
        nodes = all_nodes[starts[c] : starts[c + 1]]
        edges[:], members[:], cannot_link[:] = 0.0, 0.0, 0
        for v in nodes:
            for e in range(indptr[v], indptr[v + 1]):
                if abs(weights[e]) > SAFE_WEIGHT and homes[indices[e]] == c:
                    scale = SHRINKING
            for i in exclusions_of(limits, v):
                masks[limits.exclusion_groups[i]] |= 1 << groups[v]
        for v in nodes:
            members[groups[v]] += 1
            for e in range(indptr[v], indptr[v + 1]):
                if homes[indices[e]] == c:
                    gains[turn, groups[v], groups[indices[e]]] += scale * weights[e]
                    edges[groups[v], groups[indices[e]]] += 1
            for i in exclusions_of(limits, v):
                cannot_link[groups[v]] |= masks[limits.exclusion_groups[i]]
        for a in range(len(members)):
            gains[turn, a, a] = 0.0
            for b in range(a):
                absent = members[a] * members[b] - edges[a, b] - edges[b, a]
                gain = gains[turn, a, b] + gains[turn, b, a] - scale * repulsion * absent
                gain = -math.inf if cannot_link[a] >> b & 1 else gain
                gains[turn, a, b] = gains[turn, b, a] = gain


def with_small_components(labels: np.ndarray, plus: EdgeList, is_whole: np.ndarray) -> np.ndarray:
    """Return ``labels``, with each small component that was read whole clustered by itself.

    ``plus`` holds all "+" edges of the nodes that ``is_whole`` marks.
    """
    components = Components(Objective.of(plus, None), Constraints())
    chosen = (components.sizes <= MOST_SMALL) & (np.bincount(components.labels, ~is_whole) == 0)
    own = np.arange(plus.n)
    cluster_small(components, np.flatnonzero(chosen & (components.sizes > 1)), own, Deadline())
    return take_clusters(labels, own, chosen[components.labels])
