"""Small components, each solved by itself.

Scored pairs fall into very many of them. The clusters of one depend on its own pairs and the order
of its nodes, and not on the seed, the threads or the rest of the graph.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import EdgeList, stable_order
from ...search.memory import Deadline, take_clusters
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

# The matrices of a batch have about this many cells, so that Ctrl-C and the deadline take effect
# soon. Where that gives only a few batches they are halved, since the first would keep one thread
# busy long after the others.
_CELLS_PER_BATCH, _FEW_BATCHES = 2**16, 8


def cluster_small(
    components: Components, chosen: np.ndarray, labels: np.ndarray, deadline: Deadline
) -> None:
    """Label the nodes of these components, each with a node of its component."""
    if not len(chosen):
        return
    matrices = _Matrices(components)

    def solve(batch: np.ndarray) -> None:
        nodes, rows, gains = matrices.of(batch)
        sizes = components.sizes[batch]
        found = cluster_matrices(gains, sizes, not deadline.passed())
        found += (sizes.cumsum() - sizes).repeat(sizes)
        node_of_row = np.empty(len(gains), np.int64)
        node_of_row[rows] = nodes
        labels[nodes] = node_of_row[found[rows]]

    # Components of like sizes share a batch, the largest first.
    chosen = chosen[stable_order(-components.sizes[chosen])]
    cells = np.square(components.sizes[chosen]).cumsum()
    turns = (
        2 * cells if cells[-1] < _FEW_BATCHES * _CELLS_PER_BATCH else cells
    ) // _CELLS_PER_BATCH
    thread_map(solve, np.split(chosen, np.flatnonzero(np.diff(turns)) + 1))


class _Matrices:
    """Builds the matrices that say what each two groups of a component gain by being together."""

    def __init__(self, components: Components) -> None:
        (n, u, _, _), homes = components.objective.edges, components.labels
        self._components, self._groups = components, components.local_groups()
        self._nodes, self._node_starts = stable_order(homes), _starts(homes, len(components.sizes))
        self._edge_starts = _starts(u, n)  # The edges are sorted.
        self._limits = exclusion_limits(*components.constraints[1:], homes)

    def of(self, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the nodes of these components, the row of each, and the rows of all matrices."""
        components, groups = self._components, self._groups
        sizes, repulsion = components.sizes[batch], components.objective.repulsion
        firsts, shape = sizes.cumsum() - sizes, (int(sizes.sum()), int(sizes.max()))
        turns, places = _spans(self._node_starts, batch)
        nodes = self._nodes[places]
        rows = firsts[turns] + groups[nodes]

        owners, edges = _spans(self._edge_starts, nodes)
        _, u, v, w = components.objective.edges.where(edges)
        inner = np.flatnonzero(
            (components.labels[u] == components.labels[v]) & (groups[u] != groups[v])
        )
        one, other, w, homes = groups[u[inner]], groups[v[inner]], w[inner], turns[owners[inner]]
        # Each edge adds to two cells. Both add up their edges in the same order, so they are equal.
        cells = np.empty((len(w), 2), np.int64)
        cells[:, 0] = (firsts[homes] + one) * shape[1] + other
        cells[:, 1] = (firsts[homes] + other) * shape[1] + one

        def added_up(values: np.ndarray) -> np.ndarray:
            sums = np.bincount(cells.ravel(), values.repeat(2), shape[0] * shape[1])
            return sums.astype(float, copy=False).reshape(shape)

        scales = np.full(len(batch), SHRINKING if repulsion > SAFE_WEIGHT else 1.0)
        scales[homes[abs(w) > SAFE_WEIGHT]] = SHRINKING
        gains, columns = added_up(scales[homes] * w), np.arange(shape[1])
        if repulsion:
            members, partners = np.bincount(rows), firsts.repeat(sizes)[:, None] + columns
            absent = members[:, None] * members.take(partners, mode="clip") - added_up(
                np.ones(len(w))
            )
            gains -= (scales * repulsion).repeat(sizes)[:, None] * absent
        if len(self._limits.exclusion_groups):
            gains[self._barred(nodes, rows)[:, None] >> columns & 1 > 0] = -math.inf
        gains[rows, groups[nodes]] = 0.0
        return nodes, rows, gains

    def _barred(self, nodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each row, a bit for each column with which it shares an exclusion group."""
        owners, places = _spans(self._limits.starts, nodes)
        exclusion_groups = np.unique(self._limits.exclusion_groups[places], return_inverse=True)[1]
        masks, barred = np.zeros(len(places), np.int64), np.zeros(rows.max() + 1, np.int64)
        np.bitwise_or.at(masks, exclusion_groups, 1 << self._groups[nodes[owners]])
        np.bitwise_or.at(barred, rows[owners], masks[exclusion_groups])
        return barred


def _starts(keys: np.ndarray, count: int) -> np.ndarray:
    """Return where each of ``count`` keys starts once they are sorted, and where the last ends."""
    return np.append(0, np.bincount(keys, minlength=count).cumsum())


def _spans(starts: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the places of these keys. Return the index into ``keys`` for each, and the places."""
    lengths = starts[keys + 1] - starts[keys]
    owners = np.arange(len(keys)).repeat(lengths)
    return owners, np.arange(len(owners)) + (starts[keys + 1] - lengths.cumsum())[owners]


def with_small_components(labels: np.ndarray, plus: EdgeList, is_whole: np.ndarray) -> np.ndarray:
    """Return ``labels``, with each small component that was read whole clustered by itself.

    ``plus`` holds all "+" edges of the nodes that ``is_whole`` marks.
    """
    components = Components(Objective.of(plus, None), Constraints())
    chosen = (components.sizes <= MOST_SMALL) & (np.bincount(components.labels, ~is_whole) == 0)
    own = np.arange(plus.n)
    cluster_small(components, np.flatnonzero(chosen & (components.sizes > 1)), own, Deadline())
    return take_clusters(labels, own, chosen[components.labels])
