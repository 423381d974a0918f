"""Finding clusters that gain more than their nodes' prices, by local search from a root.

This stands in for the enumeration in Algorithms 4 and 5 of the cluster-LP paper, on the same
marginal: what one more node adds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...search.memory import Deadline, Instance, is_excluded, mark_exclusions
from ...support.jit import compiled
from ._packing import Sets

# A node is admissible for a root if its degree is at most this many times the root's, plus a few.
# A cluster that holds a hub is then found from the hub, and no leaf reads a hub's row.
_DEGREE_RATIO, _DEGREE_SLACK = 4, 32
_STEPS_PER_CALL = 2**25
_OUTSIDE, _CANDIDATE, _MEMBER = range(3)


class Effort(NamedTuple):
    """The limits on one round of the search for new clusters."""

    #: The total number of inner-loop steps.
    steps: float
    #: Searches start from about this many nodes of each cluster.
    roots: int = 4
    #: A search ends after this many additions or removals of a node with no improvement.
    stall_flips: int = 4


class _Workspace(NamedTuple):
    """Scratch arrays by node. Each search leaves them clear."""

    links: np.ndarray
    state: np.ndarray
    flipped_at: np.ndarray
    touched: np.ndarray


def profitable_clusters(
    graph: Instance,
    prices: np.ndarray,
    clusters: Sets,
    roots: np.ndarray,
    homes: np.ndarray,
    effort: Effort,
    deadline: Deadline,
) -> Sets:
    """Search from each root for a set that gains more than the prices of its nodes.

    A search starts from ``clusters[home]``, or from the root alone if its home is -1.
    """
    n, found, steps = graph.n, Sets.empty(), effort.steps
    out = Sets.empty(len(roots), 4 * n + 4096)
    held = graph.limits.flags()
    state, flipped_at, touched = np.zeros((3, n), np.int64)
    work = _Workspace(np.zeros(n), state, flipped_at, touched)
    while len(roots) and steps > 0 and not deadline.passed():
        allowed = math.ceil(min(steps, _STEPS_PER_CALL))
        price = compiled(_price, min(allowed, len(roots) * graph.work))
        budget = allowed, effort.stall_flips
        done, count, spent = price(graph, prices, clusters, roots, homes, budget, out, work, held)
        found = found.joined(out.first(count))
        roots, homes, steps = roots[done:], homes[done:], steps - spent
    return found


def _price(
    graph: Instance,
    prices: np.ndarray,
    clusters: Sets,
    roots: np.ndarray,
    homes: np.ndarray,
    budget: tuple[int, int],
    found: Sets,
    workspace: _Workspace,
    held: np.ndarray,
) -> tuple[int, int, int]:
    """Add or remove the node that gains most, each at most once, and keep the best set seen."""
    indptr, indices, weights, sizes, limits = graph
    (starts, members, gains, _), (allowed, stall_flips) = found, budget
    links, state, flipped_at, touched = workspace
    count = used = steps = 0
    for done in range(len(roots)):
        if steps >= allowed or used + len(sizes) > len(members):
            return done, count, steps
        root, home = roots[done], homes[done]
        widest = _DEGREE_RATIO * (indptr[root + 1] - indptr[root]) + _DEGREE_SLACK
        given, last = (clusters.starts[home], clusters.starts[home + 1]) if home >= 0 else (0, 0)
        touched[0], state[root], seen = root, _CANDIDATE, 1
        v, flips, stalled, best_flips = root, 0, 0, 0
        size = gain = price = best_gain = 0.0
        best = 1e-3
        while v >= 0:
            sign = -1.0 if state[v] == _MEMBER else 1.0
            size -= sizes[v] * (sign < 0)
            gain += sign * (links[v] - sizes[v] * size)
            size += sizes[v] * (sign > 0)
            price += sign * prices[v]
            state[v] = _MEMBER if sign > 0 else _CANDIDATE
            mark_exclusions(limits, v, held, sign > 0)
            for e in range(indptr[v], indptr[v + 1]):
                u = indices[e]
                if state[u] == _OUTSIDE:
                    state[u], touched[seen], seen = _CANDIDATE, u, seen + 1
                links[u] += sign * weights[e]
            steps += indptr[v + 1] - indptr[v] + 8
            v = -1
            while given < last and v < 0:
                u, given = clusters.items[given], given + 1
                if u != root and indptr[u + 1] - indptr[u] <= widest:
                    v = u
                    if state[u] == _OUTSIDE:
                        state[u], touched[seen], seen = _CANDIDATE, u, seen + 1
            if v >= 0:
                continue
            if gain - price > best:
                best, best_gain, best_flips, stalled = gain - price, gain, flips, 0
            most = -math.inf
            for i in range(1, seen):
                u = touched[i]
                marginal = links[u] - sizes[u] * size - prices[u]
                if state[u] == _MEMBER:
                    marginal = -marginal - sizes[u] * sizes[u]
                if marginal <= most or flipped_at[u] or indptr[u + 1] - indptr[u] > widest:
                    continue
                if state[u] == _MEMBER or not is_excluded(limits, u, held):
                    v, most = u, marginal
            steps += seen
            # A set that grows from the root alone pays its prices long before it gains.
            stalled += 1 if v < 0 or home >= 0 or most + prices[v] <= 0 else 0
            if stalled > stall_flips or (steps > 2 * allowed):
                v = -1
            if v >= 0:
                flips = flipped_at[v] = flips + 1
        for i in range(seen):
            u = touched[i]
            if best_gain > 0 and (state[u] == _MEMBER) != (flipped_at[u] > best_flips):
                members[used], used = u, used + 1
            mark_exclusions(limits, u, held, False)
            links[u], state[u], flipped_at[u] = 0.0, _OUTSIDE, 0
        if used > starts[count]:
            starts[count + 1], gains[count], count = used, best_gain, count + 1
    return len(roots), count, steps
