"""Local search on a tree: cut off a subtree, and graft it where it costs least.

Only the paths from the subtree's neighbours up to the root can be good places, and one walk down
them prices them all. Each cluster keeps its size and its cut: the weight between its two children.
"""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, Tree
from ..jit import compiled, inlined

# Steps of one compiled call, so that Ctrl-C is heard in time.
_STEPS_PER_CALL = 2**24
# Passes end when one gains less than this share of the cost.
_LEAST_GAIN = 0.002
# Columns of the integer and the real table, which have a row for each cluster.
_PARENT, _LEFT, _RIGHT, _STAMP = range(4)
_SIZE, _CUT, _LINK, _ABOVE = range(4)


def regraft(
    merges: np.ndarray, edges: EdgeList, sizes: np.ndarray, steps: float, rng: np.random.Generator
) -> np.ndarray:
    """Improve a tree for at most about ``steps`` steps. Its cost never rises."""
    n, tree = edges.n, Tree(merges, sizes)
    nodes, reals = np.full((2 * n - 1, 4), -1), np.zeros((2 * n - 1, 4))
    nodes[n:, _LEFT : _RIGHT + 1] = merges
    nodes[merges, _PARENT] = np.arange(n, 2 * n - 1)[:, None]
    reals[:, _SIZE], reals[n:, _CUT] = np.append(sizes, tree.sizes), tree.cuts(edges)
    graph, room = edges.adjacency(), np.zeros((2, 2 * n), np.int64)
    cost, clock = float(reals[:, _SIZE] @ reals[:, _CUT]), 0
    while steps > 0:
        order, before = rng.permutation(2 * n - 1), cost
        while len(order) and steps > 0:
            allowed = int(min(steps, _STEPS_PER_CALL))
            done, spent, gain = compiled(_sweep)(*graph, nodes, reals, order, clock, allowed, *room)
            order, clock, steps, cost = order[done:], clock + done, steps - spent, cost - gain
        if before - cost <= _LEAST_GAIN * before:
            break
    # A child is smaller than its parent, so this order is a valid one.
    order = n + np.argsort(reals[n:, _SIZE], kind="stable")
    names = np.arange(2 * n - 1)
    names[order] = np.arange(n, 2 * n - 1)
    return names[nodes[order, _LEFT : _RIGHT + 1]]


@inlined
def _sibling(nodes: np.ndarray, x: int) -> int:
    parent = nodes[x, _PARENT]
    return nodes[parent, _LEFT] + nodes[parent, _RIGHT] - x


@inlined
def _replace(nodes: np.ndarray, old: int, new: int) -> None:
    parent = nodes[new, _PARENT] = nodes[old, _PARENT]
    if parent >= 0:
        nodes[parent, _LEFT + (nodes[parent, _RIGHT] == old)] = new


@inlined
def _carry(nodes: np.ndarray, reals: np.ndarray, x: int, size: float, stamp: int) -> None:
    """Add a subtree to all clusters above ``x``, or with a negative size take it out."""
    while nodes[x, _PARENT] >= 0:
        other, x = _sibling(nodes, x), nodes[x, _PARENT]
        reals[x, _SIZE] += size
        if nodes[other, _STAMP] == stamp:
            reals[x, _CUT] += reals[other, _LINK] if size > 0 else -reals[other, _LINK]


@inlined
def _mark(
    nodes: np.ndarray, reals: np.ndarray, x: int, stamp: int, marked: np.ndarray, count: int
) -> int:
    """Mark the path up from ``x``, and list its new part. Read backwards, a part starts on top."""
    while x >= 0 and nodes[x, _STAMP] != stamp:
        nodes[x, _STAMP], reals[x, _LINK], marked[count] = stamp, 0.0, x
        x, count = nodes[x, _PARENT], count + 1
    return count


def _sweep(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    nodes: np.ndarray,
    reals: np.ndarray,
    order: np.ndarray,
    clock: int,
    allowed: int,
    inside: np.ndarray,
    marked: np.ndarray,
) -> tuple[int, int, float]:
    """Try the clusters in ``order``. Return how many were tried, the steps, and the gain."""
    n, steps, gain = len(indptr) - 1, 0, 0.0
    for done in range(len(order)):
        if steps >= allowed:
            return done, steps, gain
        x, stamp = order[done], 2 * (clock + done)
        steps += 1
        # Moving only the smaller of two siblings reads each edge a logarithmic number of times.
        if nodes[x, _PARENT] < 0 or reals[x, _SIZE] > reals[_sibling(nodes, x), _SIZE]:
            continue
        joint, home, size = nodes[x, _PARENT], _sibling(nodes, x), reals[x, _SIZE]
        _replace(nodes, joint, home)
        inside[0], members, i = x, 1, 0
        while i < members:
            y, i = inside[i], i + 1
            nodes[y, _STAMP] = stamp + 1
            if y >= n:
                inside[members], inside[members + 1] = nodes[y, _LEFT], nodes[y, _RIGHT]
                members += 2

        # Each new stretch of path is reversed, which puts every parent before its children.
        count = _mark(nodes, reals, home, stamp, marked, 0)
        _reverse(marked, 0, count)
        for v in inside[:members]:
            if v < n:
                steps += indptr[v + 1] - indptr[v]
                for e in range(indptr[v], indptr[v + 1]):
                    u = indices[e]
                    if nodes[u, _STAMP] != stamp + 1:
                        start, count = count, _mark(nodes, reals, u, stamp, marked, count)
                        _reverse(marked, start, count)
                        reals[u, _LINK] += weights[e]
        for i in range(count - 1, 0, -1):
            reals[nodes[marked[i], _PARENT], _LINK] += reals[marked[i], _LINK]
        _carry(nodes, reals, home, -size, stamp)
        steps += members + 3 * count

        best, least, at_home = home, np.inf, 0.0
        for y in marked[:count]:
            parent, above = nodes[y, _PARENT], 0.0
            if parent >= 0:
                aside = reals[parent, _LINK] - reals[y, _LINK]
                above = reals[parent, _CUT] * size + aside * (reals[parent, _SIZE] + size)
                above += reals[parent, _ABOVE]
            reals[y, _ABOVE] = above
            cost = above + reals[y, _LINK] * (reals[y, _SIZE] + size)
            if y == home:
                at_home = cost
            if cost < least:
                best, least = y, cost
        if least < at_home * (1 - 1e-9):
            gain += at_home - least
        else:
            best = home

        _carry(nodes, reals, best, size, stamp)
        _replace(nodes, best, joint)
        nodes[joint, _LEFT], nodes[joint, _RIGHT], nodes[best, _PARENT] = best, x, joint
        reals[joint, _SIZE], reals[joint, _CUT] = reals[best, _SIZE] + size, reals[best, _LINK]
    return len(order), steps, gain


@inlined
def _reverse(values: np.ndarray, start: int, stop: int) -> None:
    for i in range((stop - start) // 2):
        values[start + i], values[stop - 1 - i] = values[stop - 1 - i], values[start + i]
