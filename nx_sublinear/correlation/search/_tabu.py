"""The search for the clusters of small components, on the matrices of their pairs' gains.

Greedy contraction gives a first clustering. Tabu search then improves perturbations of it, and runs
longer the more of its overruled pairs are in doubt. A result depends on its own matrix alone, and
not on the scale of that. The annealing in ``search.memory`` has a temperature and a seed, so it
could not promise this.

The matrices lie one below the other in one array, so each node has a row. The matrix of component i
has ``sizes[i]`` rows from ``firsts[i]`` on, and as many columns. Its labels are below that size.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...support.jit import compiled, jitable
from ..problem import PENALTY

# A search gets the first number of rounds for each pair in doubt, but at most the second for each
# node. These constants were tuned on random graphs of 12 to 50 nodes.
_ROUNDS_PER_DOUBT, _ROUNDS_PER_NODE = 2, 10
# Each gain shows that the component is hard. So the k-th search also gets this many rounds times
# the square of k times the doubts.
_ROUNDS_IF_HARD = 1 / 8
# A round starts by forcing up to this many pairs.
_MOST_FORCED = 4
# A node that has moved is frozen for the first number of steps, plus a random number below the
# second.
_LEAST_TENURE, _MORE_TENURE = 3, 8
# The share of a sum that may be rounding, if it is added up afresh and if it is kept up to date.
_FRESH_ROUNDING, _RUNNING_ROUNDING = 1e-13, 1e-11
# Lehmer's generator of random numbers, which takes no time to compile.
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1


class _Doubts(NamedTuple):
    """The pairs that a clustering overrules, and whose cost a greedy packing of conflict triangles
    does not account for. Any better clustering satisfies one of them.
    """

    #: For each component: the cost of the clustering, and the number of these pairs.
    costs: np.ndarray
    counts: np.ndarray
    #: A component lists them from the place of its first gain on, each as ``u * size + v``.
    pairs: np.ndarray


class _Walk(NamedTuple):
    """The clustering that the tabu search of one component is at."""

    labels: np.ndarray
    #: For each cluster: its number of nodes, and what each node gains with those.
    members: np.ndarray
    links: np.ndarray
    #: For each node: the step from which it may move again, and what it gains where it is.
    frozen_until: np.ndarray
    held: np.ndarray


def cluster_matrices(gains: np.ndarray, sizes: np.ndarray, searches: bool) -> np.ndarray:
    """Return a label for each row. A pair that cannot link has the gain -inf.

    This overwrites ``gains``.
    """
    firsts, (labels, atoms) = sizes.cumsum() - sizes, np.empty((2, len(gains)), np.int64)
    merge = compiled(_merge_greedily, gains.size * gains.shape[1] / 4)
    merge(gains.copy(), firsts, sizes.copy(), np.zeros(len(sizes)), labels)
    costs, doubts, _ = _find_doubts(gains, firsts, sizes, labels)
    if not (searches and doubts.any()):
        return labels
    # No better clustering cuts a pair that gains more than this one costs, so those become atoms.
    homes, atom_counts = np.arange(len(sizes)).repeat(sizes), sizes.copy()
    merge(gains, firsts, atom_counts, costs, atoms)
    _clip_losses(gains, firsts[homes], atom_counts[homes], 2 * costs[homes])
    atom_rows, found, is_open = firsts[homes] + atoms, np.zeros_like(labels), doubts > 0
    found[atom_rows] = labels
    _improve(gains, firsts[is_open], atom_counts[is_open], costs[is_open], found)
    return found[atom_rows]


def _clip_losses(
    gains: np.ndarray, firsts: np.ndarray, sizes: np.ndarray, most: np.ndarray
) -> None:
    """Clip the losses where that changes no optimum, so that they drown no gain in rounding.

    The other arrays have a value for each row. No loss need exceed ``most``.
    """
    # Unlike ``sum``, this adds in an order that does not depend on the number of columns.
    limits = PENALTY * gains.clip(0).cumsum(axis=1)[np.arange(len(gains)), sizes - 1]
    limits = np.where((limits > 0) & (limits < most), limits, most)
    others = limits.take(firsts[:, None] + np.arange(gains.shape[1]), mode="clip")
    np.maximum(gains, -np.minimum(limits[:, None], others), out=gains)


def _improve(
    gains: np.ndarray, firsts: np.ndarray, sizes: np.ndarray, costs: np.ndarray, labels: np.ndarray
) -> None:
    """Search each component again for as long as that lowers its cost."""
    width, tolerances, attempt = gains.shape[1], _RUNNING_ROUNDING * costs, 1
    own, members, frozen_until = np.empty((3, width), np.int64)
    walk = _Walk(own, members, np.empty((width, width)), frozen_until, np.empty(width))
    while len(sizes):
        doubts = _find_doubts(gains, firsts, sizes, labels)
        wanted = (
            _ROUNDS_PER_DOUBT * doubts.counts + _ROUNDS_IF_HARD * (attempt * doubts.counts) ** 2
        )
        rounds = np.minimum(np.ceil(wanted).astype(np.int64), _ROUNDS_PER_NODE * sizes)
        has_gained = np.zeros(len(sizes), bool)
        search = compiled(_search, rounds @ (sizes * sizes * (sizes + 20) // 4))
        search(gains, firsts, sizes, labels, tolerances, doubts, rounds, attempt, walk, has_gained)
        compiled(_descend)(gains, firsts, sizes, labels, np.empty((2, width)))
        firsts, sizes, tolerances = firsts[has_gained], sizes[has_gained], tolerances[has_gained]
        attempt += 1


def _find_doubts(
    gains: np.ndarray, firsts: np.ndarray, sizes: np.ndarray, labels: np.ndarray
) -> _Doubts:
    count, width = len(sizes), gains.shape[1]
    doubts = _Doubts(np.zeros(count), np.zeros(count, np.int64), np.empty(gains.size, np.int16))
    compiled(_pack_triangles)(gains, firsts, sizes, labels, *doubts, np.empty((width, width)))
    return doubts


def _merge_greedily(
    gains: np.ndarray, firsts: np.ndarray, sizes: np.ndarray, floors: np.ndarray, labels: np.ndarray
) -> None:
    """Merge the best pair while it gains more than the floor. Write the clusters into ``labels``.

    The matrices and their sizes become those of the clusters.
    """
    for i in range(len(sizes)):
        first, n = firsts[i], sizes[i]
        for v in range(n):
            labels[first + v] = v
        while True:
            a, b, best = 0, 0, floors[i]
            for u in range(n):
                for v in range(u):
                    if gains[first + u, v] > best:
                        a, b, best = v, u, gains[first + u, v]
            if a == b:
                break
            for v in range(n):
                gain = gains[first + a, v] + gains[first + b, v]
                gains[first + a, v] = gains[first + v, a] = gain
            n -= 1
            for v in range(n):  # The last cluster takes the free place.
                gains[first + b, v] = gains[first + v, b] = gains[first + n, v]
            gains[first + a, a] = gains[first + b, b] = 0.0
            for v in range(first, first + sizes[i]):
                labels[v] = a if labels[v] == b else b if labels[v] == n else labels[v]
        sizes[i] = n


def _pack_triangles(
    gains: np.ndarray,
    firsts: np.ndarray,
    sizes: np.ndarray,
    labels: np.ndarray,
    costs: np.ndarray,
    doubts: np.ndarray,
    pairs: np.ndarray,
    free: np.ndarray,
) -> None:
    """Fill in the fields of ``_Doubts``."""
    for i in range(len(sizes)):
        first, n = firsts[i], sizes[i]
        for u in range(n):
            for v in range(n):  # What a pair that is satisfied can pay for, or minus what it costs.
                gain = gains[first + u, v]
                free[u, v] = gain if labels[first + u] == labels[first + v] else -gain
        for u in range(n):
            for v in range(u):
                owed = -free[u, v]
                if owed <= 0:
                    continue
                costs[i] += owed
                one, other = labels[first + u], labels[first + v]
                for x in range(n):
                    # With such a third node, exactly one of the three pairs is negative.
                    if labels[first + x] == one or labels[first + x] == other:
                        amount = free[u, x] if free[u, x] < free[v, x] else free[v, x]
                        amount = owed if owed < amount else amount
                        if amount > 0:
                            free[u, x] = free[x, u] = free[u, x] - amount
                            free[v, x] = free[x, v] = free[v, x] - amount
                            owed -= amount
                if owed > 0:
                    pairs[first * len(free) + doubts[i]] = u * n + v
                    doubts[i] += 1


def _search(
    gains: np.ndarray,
    firsts: np.ndarray,
    sizes: np.ndarray,
    best: np.ndarray,
    tolerances: np.ndarray,
    doubts: _Doubts,
    rounds: np.ndarray,
    seed: int,
    walk: _Walk,
    has_gained: np.ndarray,
) -> None:
    """Run rounds of tabu search on each component, until one finds better labels than ``best``.

    A round first forces some pairs in doubt together or apart: one end moves, and others of its
    cluster may follow it. Then it makes the best allowed move, good or bad, until about n / 2 in a
    row set no record for the round. ``deficit`` is what the walk costs more than ``best``.
    """
    labels, members, links, frozen_until, held = walk
    for i in range(len(sizes)):
        first, n, tolerance, bits, deficit = firsts[i], sizes[i], tolerances[i], seed, 0.0
        for turn in range(rounds[i]):
            bits = bits * _MULTIPLIER % _MODULUS
            if turn == 0 or bits & 1:
                deficit = 0.0
                for v in range(n):
                    labels[v] = best[first + v]
            _start_round(gains, first, n, walk)
            forced = 1 + (bits >> 1) % _MOST_FORCED if turn else 0
            step = last_step = followers = old = new = other = 0
            record = math.inf
            while step <= last_step:
                step, bits = step + 1, bits * _MULTIPLIER % _MODULUS
                node, most = -1, -math.inf
                for v in range(n if followers > 0 else 0):
                    if labels[v] == old and v != other and links[new, v] - links[old, v] > most:
                        node, most = v, links[new, v] - links[old, v]
                followers = followers - 1 if node >= 0 else 0
                if node < 0 and forced > 0:
                    pair = doubts.pairs[first * len(held) + (bits >> 1) % doubts.counts[i]]
                    node = pair // n if bits & 1 else pair % n
                    other = pair // n + pair % n - node
                    old, new = labels[node], labels[other]
                    while labels[other] == old and members[new] > 0:
                        new = (new + 1) % n
                    # None follow, or some, or all, with equal odds.
                    forced, followers = forced - 1, (bits >> 12) % (3 * members[old]) - members[old]
                if node >= 0:
                    record = math.inf
                else:
                    node, new = _best_move(n, walk, step, deficit + tolerance)
                if node < 0:
                    break
                own = labels[node]
                deficit -= links[new, node] - links[own, node]
                for v in range(n):
                    links[own, v] -= gains[first + node, v]
                    links[new, v] += gains[first + node, v]
                members[own] -= 1
                members[new] += 1
                labels[node], frozen_until[node] = new, step + _LEAST_TENURE + bits % _MORE_TENURE
                if deficit < record - tolerance:
                    record, last_step = deficit, step + 2 + n // 2
                if deficit < -tolerance:
                    has_gained[i], record, deficit = True, 0.0, 0.0
                    for v in range(n):
                        best[first + v] = labels[v]
            if has_gained[i]:
                break


@jitable
def _start_round(gains: np.ndarray, first: int, n: int, walk: _Walk) -> None:
    """Thaw all nodes, and add up the clusters afresh."""
    labels, members, links, frozen_until, _ = walk
    for c in range(n):
        members[c] = frozen_until[c] = 0
        for v in range(n):
            links[c, v] = 0.0
    for u in range(n):
        c = labels[u]
        members[c] += 1
        for v in range(n):
            links[c, v] += gains[first + u, v]


@jitable
def _best_move(n: int, walk: _Walk, step: int, enough: float) -> tuple[int, int]:
    """Return the node that gains most by a move, or -1, and its new cluster.

    A node may join a cluster that it has a positive link to, or leave for the first empty one. A
    frozen node may move only if it gains more than ``enough``.
    """
    labels, members, links, frozen_until, held = walk
    for v in range(n):
        held[v] = links[labels[v], v]
    node, cluster, most, has_empty = -1, -1, -math.inf, False
    for c in range(n):
        if members[c] == 0 and has_empty:
            continue
        has_empty |= members[c] == 0
        for v in range(n):
            gain = links[c, v] - held[v]
            if gain > most and c != labels[v]:
                is_open = links[c, v] > 0 if members[c] else members[labels[v]] > 1
                if is_open and (frozen_until[v] <= step or gain > enough):
                    node, cluster, most = v, c, gain
    return node, cluster


def _descend(
    gains: np.ndarray, firsts: np.ndarray, sizes: np.ndarray, labels: np.ndarray, sums: np.ndarray
) -> None:
    """Move nodes while that gains, and add up each node's links afresh.

    The tabu search keeps running sums, in which a gain that is tiny beside the whole cost is lost.
    """
    for i in range(len(sizes)):
        first, n = firsts[i], sizes[i]
        v = settled = 0
        while settled < n:
            for c in range(n):
                sums[0, c] = sums[1, c] = 0.0
            for u in range(n):
                sums[0, labels[first + u]] += gains[first + v, u]
                sums[1, labels[first + u]] += _FRESH_ROUNDING * abs(gains[first + v, u])
            best = own = labels[first + v]
            for c in range(n):
                if sums[0, c] - sums[1, c] > sums[0, best] + sums[1, best]:
                    best = c
            labels[first + v], settled, v = best, settled + 1 if best == own else 0, (v + 1) % n
