"""The inner loops of the tabu search, in NumPy and for the compiler.

In plain Python they would take longer on 50 nodes than the compiler does. Both forms add in the
same order and break ties alike.
"""

from __future__ import annotations

import math

import numpy as np

from ...support.jit import compiled_body


def add_row(sums: np.ndarray, i: int, gains: np.ndarray, v: int, factor: float) -> None:
    row = sums[i]
    row += factor * gains[v]


@compiled_body(add_row, forceinline=True)
def _add_row(sums: np.ndarray, i: int, gains: np.ndarray, v: int, factor: float) -> None:
    for u in range(len(gains)):
        sums[i, u] += factor * gains[v, u]


def add_links(links: np.ndarray, gains: np.ndarray, labels: np.ndarray) -> None:
    """Add each node's row of ``gains`` to its label's row of ``links``, which starts as zeros."""
    places = np.arange(links.size).reshape(links.shape).take(labels, axis=0)
    links += np.bincount(places.ravel(), gains.ravel(), links.size).reshape(links.shape)


@compiled_body(add_links, forceinline=True)
def _add_links(links: np.ndarray, gains: np.ndarray, labels: np.ndarray) -> None:
    for v in range(len(labels)):
        for u in range(len(labels)):
            links[labels[v], u] += gains[v, u]


def add_pulls(pulls: np.ndarray, gains: np.ndarray, labels: np.ndarray, old: int, new: int) -> None:
    """Add to a row of zeros what each node would gain by a move from the old cluster to the new."""
    signs = np.subtract(labels == new, labels == old, dtype=float)
    pulls += (signs[:, None] * gains).sum(axis=0)


@compiled_body(add_pulls, forceinline=True)
def _add_pulls(
    pulls: np.ndarray, gains: np.ndarray, labels: np.ndarray, old: int, new: int
) -> None:
    for v in range(len(labels)):
        if (labels[v] == new) != (labels[v] == old):
            sign = 1.0 if labels[v] == new else -1.0
            for u in range(len(labels)):
                pulls[0, u] += sign * gains[v, u]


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
