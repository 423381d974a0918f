"""The search for the clusters of one small component, on the matrix of its pairs' gains.

Greedy contraction gives a start. Tabu search goes on from perturbations of it, for longer the more
of its overruled pairs are in doubt. It has no unit of weight, and depends on the matrix alone.
"""

from __future__ import annotations

import math

import numpy as np

from ...jit import jitable
from ...primitives import scramble
from ..problem import PENALTY
from ._tabu_steps import add_row, best_move, cost_of, links_of, most_pulled, pulls_of

# The search ends after so many rounds without a gain for each two pairs in doubt, but at most so
# many for each node.
_ROUNDS_PER_DOUBTS, _ROUNDS_PER_NODE = 2, 10
# A round starts with up to so many forced moves. All these were tuned on random graphs of 50 nodes.
_MOST_FORCED = 8
# A node that has moved stays for at least so many steps, and at most this many more.
_LEAST_TENURE, _MORE_TENURE = 3, 8
_TOLERANCE = 1e-13


def search_steps(sizes: np.ndarray) -> np.ndarray:
    """About what components of these sizes take in Python, in steps of an inner loop."""
    return sizes**2 * (sizes + 40.0)


@jitable
def cluster_matrix(gains: np.ndarray, searches: bool) -> np.ndarray:
    """Cluster one component, and return a label below n for each node.

    A pair that cannot link has the gain -inf. The matrix is overwritten.
    """
    labels, _ = _merge_greedily(gains.copy(), 0.0)
    cost = cost_of(gains, labels)
    if cost == 0 or not searches:
        return labels
    # No better clustering cuts a pair that gains more than this one costs.
    atoms, n = _merge_greedily(gains, cost)
    gains, start = _clipped(gains, n, 2 * cost), np.empty(n, np.int64)
    for v in range(len(atoms)):
        start[atoms[v]] = labels[v]
    found = _descend(gains, _search(gains, start))
    for v in range(len(atoms)):
        labels[v] = found[atoms[v]]
    return labels


@jitable
def _merge_greedily(gains: np.ndarray, floor: float) -> tuple[np.ndarray, int]:
    """Merge the best pair while it gains more than ``floor``. Return the labels and their number.

    The clusters' gains take the first rows and columns.
    """
    n = len(gains)
    labels = np.arange(n)
    while True:
        a, b, best = 0, 0, floor
        for u in range(1, n):
            for v in range(u):
                if gains[u, v] > best:
                    a, b, best = v, u, gains[u, v]
        if a == b:
            return labels, n
        n -= 1
        for v in range(n + 1):
            gains[a, v] = gains[v, a] = gains[a, v] + gains[b, v]
        for v in range(n):  # The last cluster takes the free place.
            gains[b, v] = gains[v, b] = gains[n, v]
        gains[a, a] = gains[b, b] = 0.0
        for v in range(len(labels)):
            labels[v] = a if labels[v] == b else b if labels[v] == n else labels[v]


@jitable
def _clipped(gains: np.ndarray, n: int, most: float) -> np.ndarray:
    """Copy the first n rows and columns, with each loss cut down as far as keeps the optima."""
    limits, clipped = np.zeros(n), np.empty((n, n))
    for u in range(n):
        for v in range(n):
            limits[u] += PENALTY * max(gains[u, v], 0.0)
    for u in range(n):
        for v in range(n):
            clipped[u, v] = max(gains[u, v], -(min(limits[u], limits[v], most) or most))
    return clipped


@jitable
def _doubts(gains: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, int]:
    """The gains of the overruled pairs that conflict triangles do not account for, and how many.

    The triangles are packed greedily. A better clustering lets one of these pairs have its way.
    """
    n, free, doubts, count = len(labels), np.empty(gains.shape), np.zeros(gains.shape), 0
    for u in range(n):
        for v in range(n):
            free[u, v] = max(gains[u, v] if labels[u] == labels[v] else -gains[u, v], 0.0)
    for u in range(n):
        for v in range(u):
            owed = -gains[u, v] if labels[u] == labels[v] else gains[u, v]
            for x in range(n if owed > 0 else 0):
                # With such a third node, exactly one of the three pairs is negative.
                if owed > 0 and (labels[x] == labels[u] or labels[x] == labels[v]):
                    amount = min(owed, free[u, x], free[v, x])
                    free[u, x] = free[x, u] = free[u, x] - amount
                    free[v, x] = free[x, v] = free[v, x] - amount
                    owed -= amount
            if owed > 0:
                doubts[u, v] = doubts[v, u] = gains[u, v]
                count += 1
    return doubts, count


@jitable
def _search(gains: np.ndarray, best: np.ndarray) -> np.ndarray:
    n, least = len(best), cost_of(gains, best)
    labels, rounds, stalled = best.copy(), 0, 0
    doubts, count = _doubts(gains, best)
    while stalled < min(_ROUNDS_PER_DOUBTS * count**2, _ROUNDS_PER_NODE * n):
        rounds, stalled = rounds + 1, stalled + 1
        bits = scramble(rounds, 0)
        if rounds > 1:
            _perturb(gains, doubts, labels, bits)
        labels = _tabu_search(gains, labels, _TOLERANCE * least, bits)
        cost = cost_of(gains, labels)
        if cost < least * (1 - _TOLERANCE):
            best, least, stalled = labels.copy(), cost, 0
            doubts, count = _doubts(gains, best)
        elif cost > least and bits >> 8 & 1:
            labels = best.copy()
    return best


@jitable
def _perturb(gains: np.ndarray, doubts: np.ndarray, labels: np.ndarray, bits: int) -> None:
    """Let a few overruled pairs have their way: one end moves, and takes others along."""
    n = len(labels)
    for forced in range(1 + bits % _MOST_FORCED):
        bits = scramble(bits, 1)
        u, v = _random_fault(gains if forced else doubts, labels, bits)
        kept, left, taken = labels[u], labels[v], np.zeros(n, np.int64)
        for x in range(n):
            taken[labels[x]] = 1
        new = kept
        while u != v and kept == left and taken[new]:  # A cluster of two leaves a label free.
            new = (new + 1) % n
        _move_with_followers(gains, labels, v, u, new, (bits >> 40) % n - n // 2)


@jitable
def _move_with_followers(
    gains: np.ndarray, labels: np.ndarray, v: int, u: int, new: int, size: int
) -> None:
    """A pass of Kernighan and Lin: move v, and then the rest of its cluster but u.

    Keep the first ``size`` moves, or if that is not positive, as many as gain most.
    """
    n, old = len(labels), labels[v]
    pulls, order = pulls_of(gains, labels, old, new), np.zeros(n, np.int64)
    count, kept, total, best = 0, 0, 0.0, -math.inf
    while v >= 0:
        labels[v], order[count], total = new, v, total + pulls[0, v]
        count += 1
        if count <= size or (size <= 0 and total >= best):
            kept, best = count, total
        add_row(pulls, 0, gains, v, 2.0)
        v = most_pulled(pulls, labels, old, u) if old != new else -1
    for i in range(kept, count):
        labels[order[i]] = old


@jitable
def _random_fault(gains: np.ndarray, labels: np.ndarray, bits: int) -> tuple[int, int]:
    """The next overruled pair from a random place in the matrix."""
    n = len(labels)
    u, v = bits % n, (bits >> 20) % n
    for _ in range(n * n):
        if (-gains[u, v] if labels[u] == labels[v] else gains[u, v]) > 0:
            break
        u, v = (u + (v == n - 1)) % n, (v + 1) % n
    return u, v


@jitable
def _tabu_search(gains: np.ndarray, labels: np.ndarray, tolerance: float, bits: int) -> np.ndarray:
    """Make the best allowed move of a node, good or bad, until n / 2 in a row set no record."""
    n, best = len(labels), labels.copy()
    links, members = links_of(gains, labels), np.zeros(n, np.int64)
    for v in range(n):
        members[labels[v]] += 1
    frozen_until, held = np.zeros(n, np.int64), np.empty(n)
    step, record_step, deficit = 0, 0, 0.0
    while step - record_step < max(n // 2, 4):
        step += 1
        record = deficit + tolerance
        node, cluster, most = best_move(links, labels, members, frozen_until, step, record, held)
        if node < 0:
            break
        add_row(links, labels[node], gains, node, -1.0)
        add_row(links, cluster, gains, node, 1.0)
        members[labels[node]] -= 1
        members[cluster] += 1
        labels[node], deficit = cluster, deficit - most
        frozen_until[node] = step + _LEAST_TENURE + scramble(step, bits) % _MORE_TENURE
        if deficit < -tolerance:
            best, record_step, deficit = labels.copy(), step, 0.0
    return best


@jitable
def _descend(gains: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Move nodes while that gains. The search misses a gain that is tiny beside the whole cost."""
    n, v, settled = len(labels), 0, 0
    links, noise = np.empty(n), np.empty(n)
    while settled < n:
        for c in range(n):
            links[c] = noise[c] = 0.0
        for u in range(n):
            links[labels[u]] += gains[v, u]
            noise[labels[u]] += _TOLERANCE * abs(gains[v, u])
        best = own = labels[v]
        for c in range(n):
            if links[c] - noise[c] > links[best] + noise[best]:
                best = c
        labels[v], settled, v = best, settled + 1 if best == own else 0, (v + 1) % n
    return labels
