"""The search for the clusters of one small component, on the matrix of its pairs' gains.

Greedy contraction gives a first clustering. Tabu search then improves perturbations of it, and runs
longer the more of its overruled pairs are in doubt. The result depends on the matrix alone, and not
on its scale. The annealing in ``search.memory`` has a temperature and a seed, so it could not
promise that.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import scramble
from ...support.jit import compiled, jitable
from ..problem import PENALTY
from ._tabu_steps import add_links, add_pulls, add_row, best_move, cost_of, most_pulled

# The search ends after a run of rounds with no gain. Its length is the first number times the
# square of the number of pairs in doubt, but at most the second number for each node.
_ROUNDS_PER_DOUBTS, _ROUNDS_PER_NODE = 2, 10
# A round starts with up to this many forced moves. All these constants were tuned on random graphs
# of 50 nodes.
_MOST_FORCED = 8
# A node that has moved is frozen for the first number of steps, plus a random number below the
# second.
_LEAST_TENURE, _MORE_TENURE = 3, 8
_TOLERANCE = 1e-13


def cluster_matrices(matrices: np.ndarray, searches: bool, batches: int) -> np.ndarray:
    """Cluster components of n nodes each, and return a row of labels below n for each.

    A pair that cannot link has the gain -inf. The matrices are overwritten.
    ``batches`` says about how many such calls are due, so that a long job is compiled at once.
    """
    count, n, _ = matrices.shape
    labels, atoms = np.empty((2, count, n), np.int64)
    costs = np.empty(count)
    compiled(_start_greedily, batches * count * n**3)(
        matrices, labels, atoms, costs, np.empty((n, n))
    )
    if searches and len(is_open := np.flatnonzero(costs > 0)):
        steps = batches * len(is_open) * n**2 * (n + 40.0)
        compiled(_search, steps, allocates=True)(matrices, labels, atoms, costs, is_open)
    return labels


def _start_greedily(
    matrices: np.ndarray, labels: np.ndarray, atoms: np.ndarray, costs: np.ndarray, copy: np.ndarray
) -> None:
    """Find a first clustering and its cost. Then contract each matrix to its atoms.

    Those are joined by pairs that gain more than that cost, which no better clustering cuts.
    """
    for i in range(len(matrices)):
        for u in range(len(copy)):
            for v in range(len(copy)):
                copy[u, v] = matrices[i, u, v]
        _merge_greedily(copy, 0.0, labels[i])
        costs[i] = cost_of(matrices[i], labels[i])
        if costs[i] > 0:
            _merge_greedily(matrices[i], costs[i], atoms[i])


def _search(
    matrices: np.ndarray,
    found: np.ndarray,
    atoms: np.ndarray,
    costs: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Improve the labels of the chosen components, by rounds of tabu search on their atoms."""
    for i in chosen:
        gains, best = _on_atoms(matrices[i], found[i], atoms[i], 2 * costs[i])
        labels, least, rounds, stalled = best.copy(), cost_of(gains, best), 0, 0
        doubts, count = _doubts(gains, best)
        while stalled < min(_ROUNDS_PER_DOUBTS * count * count, _ROUNDS_PER_NODE * len(best)):
            rounds, stalled = rounds + 1, stalled + 1
            bits = draw = scramble(rounds, 0)
            for forced in range(1 + bits % _MOST_FORCED if rounds > 1 else 0):
                draw = scramble(draw, 1)
                _force_pair(gains, gains if forced else doubts, labels, draw)
            labels = _tabu_search(gains, labels, _TOLERANCE * least, bits)
            cost = cost_of(gains, labels)
            if cost < least * (1 - _TOLERANCE):
                best, least, stalled = labels.copy(), cost, 0
                doubts, count = _doubts(gains, best)
            elif cost > least and bits >> 8 & 1:
                labels = best.copy()
        _descend(gains, best)
        for v in range(found.shape[1]):
            found[i, v] = best[atoms[i, v]]


@jitable
def _merge_greedily(gains: np.ndarray, floor: float, labels: np.ndarray) -> None:
    """Merge the best pair while it gains more than ``floor``. Write the clusters into ``labels``.

    The clusters' gains take the first rows and columns.
    """
    n = len(gains)
    for v in range(n):
        labels[v] = v
    while True:
        a, b, best = 0, 0, floor
        for u in range(1, n):
            for v in range(u):
                if gains[u, v] > best:
                    a, b, best = v, u, gains[u, v]
        if a == b:
            return
        n -= 1
        for v in range(n + 1):
            gains[a, v] = gains[v, a] = gains[a, v] + gains[b, v]
        for v in range(n):  # The last cluster takes the free place.
            gains[b, v] = gains[v, b] = gains[n, v]
        gains[a, a] = gains[b, b] = 0.0
        for v in range(len(labels)):
            labels[v] = a if labels[v] == b else b if labels[v] == n else labels[v]


@jitable
def _on_atoms(
    gains: np.ndarray, labels: np.ndarray, atoms: np.ndarray, most: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the atoms' gains and labels, with losses clipped where that changes no optimum."""
    n = 0
    for v in range(len(atoms)):
        n = max(n, atoms[v] + 1)
    start = np.zeros(n, np.int64)
    for v in range(len(atoms)):
        start[atoms[v]] = labels[v]
    limits, clipped = np.zeros(n), np.empty((n, n))
    for u in range(n):
        for v in range(n):
            limits[u] += PENALTY * max(gains[u, v], 0.0)
    for u in range(n):
        for v in range(n):
            clipped[u, v] = max(gains[u, v], -(min(limits[u], limits[v], most) or most))
    return clipped, start


@jitable
def _doubts(gains: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the gains of the pairs in doubt, and their number.

    A pair is in doubt if ``labels`` overrules it, and a greedy packing of conflict triangles does
    not account for its cost. Any better clustering satisfies one of these pairs.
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
def _force_pair(gains: np.ndarray, doubts: np.ndarray, labels: np.ndarray, bits: int) -> None:
    """Satisfy a random pair that is overruled in ``doubts``, by a Kernighan-Lin pass.

    One end moves, followed by the rest of its cluster except the other end. Half of the time a
    random number of those moves is kept, and otherwise the number that gains most.
    """
    n, (u, v) = len(labels), _random_fault(doubts, labels, bits)
    old, new, taken = labels[v], labels[u], np.zeros(n, np.int64)
    for x in range(n):
        taken[labels[x]] = 1
    while u != v and labels[u] == old and taken[new]:  # A cluster of two leaves a label free.
        new = (new + 1) % n
    pulls, order = np.zeros((1, n)), np.zeros(n, np.int64)
    add_pulls(pulls, gains, labels, old, new)
    size, count, kept, total, best = (bits >> 40) % n - n // 2, 0, 0, 0.0, -math.inf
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
    """Make the best allowed move, good or bad, until n / 2 in a row find no better labels."""
    n, best = len(labels), labels.copy()
    links, members = np.zeros((n, n)), np.zeros(n, np.int64)
    add_links(links, gains, labels)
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
def _descend(gains: np.ndarray, labels: np.ndarray) -> None:
    """Move nodes while that gains, and add up each node's links afresh.

    The tabu search keeps running sums, in which a gain that is tiny beside the whole cost is lost.
    """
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
