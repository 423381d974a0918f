"""The inner loops of the tabu search, in NumPy and for the compiler.

In plain Python they would take longer on 50 nodes than the compiler does. Both forms add in the
same order and break ties alike.
"""

from __future__ import annotations

import math

import numpy as np

from ...jit import compiled_body


def add_row(sums: np.ndarray, i: int, gains: np.ndarray, v: int, factor: float) -> None:
    row = sums[i]
    row += factor * gains[v]


@compiled_body(add_row, forceinline=True)
def _add_row(sums: np.ndarray, i: int, gains: np.ndarray, v: int, factor: float) -> None:
    for u in range(len(gains)):
        sums[i, u] += factor * gains[v, u]


def links_of(gains: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each label below n, the sum of its nodes' rows."""
    n = len(labels)
    places = np.arange(n * n).reshape(n, n).take(labels, axis=0)
    return np.bincount(places.ravel(), gains.ravel(), n * n).reshape(n, n)


@compiled_body(links_of, forceinline=True)
def _links_of(gains: np.ndarray, labels: np.ndarray) -> np.ndarray:
    links = np.zeros(gains.shape)
    for v in range(len(labels)):
        add_row(links, labels[v], gains, v, 1.0)
    return links


def pulls_of(gains: np.ndarray, labels: np.ndarray, old: int, new: int) -> np.ndarray:
    """Return, as one row, what each node would gain by moving from the old cluster to the new."""
    signs = np.subtract(labels == new, labels == old, dtype=float)
    return (signs[:, None] * gains).sum(axis=0, keepdims=True)


@compiled_body(pulls_of, forceinline=True)
def _pulls_of(gains: np.ndarray, labels: np.ndarray, old: int, new: int) -> np.ndarray:
    pulls = np.zeros((1, len(labels)))
    for x in range(len(labels)):
        if (labels[x] == new) != (labels[x] == old):
            add_row(pulls, 0, gains, x, 1.0 if labels[x] == new else -1.0)
    return pulls


def cost_of(gains: np.ndarray, labels: np.ndarray) -> float:
    losses = np.where(labels == labels[:, None], -gains, gains)
    return np.tril(losses, -1).clip(0).cumsum()[-1]


@compiled_body(cost_of)
def _cost_of(gains: np.ndarray, labels: np.ndarray) -> float:
    cost = 0.0
    for u in range(len(labels)):
        for v in range(u):
            cost += max(-gains[u, v] if labels[u] == labels[v] else gains[u, v], 0.0)
    return cost


def most_pulled(pulls: np.ndarray, labels: np.ndarray, cluster: int, spared: int) -> int:
    """Return the node of the cluster with the largest pull, other than ``spared``, or -1."""
    candidates = np.where(labels == cluster, pulls[0], -math.inf)
    candidates[spared] = -math.inf
    v = int(candidates.argmax())
    return v if candidates[v] > -math.inf else -1


@compiled_body(most_pulled, forceinline=True)
def _most_pulled(pulls: np.ndarray, labels: np.ndarray, cluster: int, spared: int) -> int:
    v = -1
    for x in range(len(labels)):
        if labels[x] == cluster and x != spared and (v < 0 or pulls[0, x] > pulls[0, v]):
            v = x
    return v


def best_move(
    links: np.ndarray,
    labels: np.ndarray,
    members: np.ndarray,
    frozen_until: np.ndarray,
    step: int,
    record: float,
    held: np.ndarray,
) -> tuple[int, int, float]:
    """Return the best move: the node or -1, its new cluster, and its gain.

    A frozen node may move only if it gains more than ``record``.

    A node may join a cluster that it has a positive link to, or leave for the first empty one.
    """
    own, spare = (labels, np.arange(len(labels))), members.argmin()
    is_closed = links <= 0
    is_closed[members == 0] = True
    if members[spare] == 0:
        is_closed[spare] = members[labels] == 1
    is_closed[own] = True
    gains = links - links[own]
    np.putmask(gains, is_closed, -math.inf)
    cluster, node = divmod(int(gains.argmax()), len(labels))
    if frozen_until[node] > step and gains[cluster, node] <= record:
        gains += np.where(frozen_until > step, -math.inf, 0.0)
        cluster, node = divmod(int(gains.argmax()), len(labels))
    most = gains[cluster, node]
    return (node, cluster, most) if most > -math.inf else (-1, -1, most)


@compiled_body(best_move, forceinline=True)
def _best_move(
    links: np.ndarray,
    labels: np.ndarray,
    members: np.ndarray,
    frozen_until: np.ndarray,
    step: int,
    record: float,
    held: np.ndarray,
) -> tuple[int, int, float]:
    n = len(labels)
    for v in range(n):
        held[v] = links[labels[v], v]
    node, cluster, most, has_empty = -1, -1, -math.inf, False
    for c in range(n):
        if members[c] == 0 and has_empty:
            continue
        has_empty |= members[c] == 0
        for v in range(n):
            gain = links[c, v] - held[v]
            if gain <= most or c == labels[v]:
                continue
            is_open = links[c, v] > 0 if members[c] else members[labels[v]] > 1
            if is_open and (frozen_until[v] <= step or gain > record):
                node, cluster, most = v, c, gain
    return node, cluster, most
