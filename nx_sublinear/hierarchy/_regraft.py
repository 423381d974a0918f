"""Local search on a tree: cut off a subtree, and graft it where it costs least.

Only the paths from the subtree's neighbours up to the root can be good places, and one walk down
them prices them all. Each cluster keeps its size and its cut: the weight between its two children.

On a large graph, a speculative trial takes half of the subtrees on a copy of the tree. The main
search then tries only those that moved there. That is so on any number of threads.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..core import CSR, EdgeList, Tree, stable_order
from ..search.memory import Deadline
from ..support.jit import compiled, inlined

# Steps of one compiled call, so that Ctrl-C is heard in time.
_STEPS_PER_CALL = 2**24
# Passes end when one gains less than this share of the cost.
_LEAST_GAIN = 0.002


# A cluster's row holds four int32 and then four floats, in one cache line or two.
_PARENT, _LEFT, _RIGHT, _STAMP = range(4)
_SIZE, _CUT, _LINK, _ABOVE = range(2, 6)
_SPECULATION_EDGES = 2**16
# The trial's copy is renewed this often in a pass.
_ROUNDS = 8
# Runs of this many clusters, which lie close together in the tree, are tried in one go.
_RUN = 256


class _Search:
    """A search by regrafting, on its own copy of the tree."""

    def __init__(self, graph: CSR, rows: np.ndarray) -> None:
        self._graph, self.rows = graph, rows
        self._workspace = np.zeros((2, len(rows) + 1), np.int32)
        self.clock = self.steps = 0
        self.gain = 0.0

    def sweep(self, order: np.ndarray, steps: float, deadline: Deadline) -> np.ndarray:
        """Try these clusters, for about so many steps. Return those that moved."""
        has_moved, done, limit = np.zeros(len(order), bool), 0, self.steps + steps
        while done < len(order) and self.steps < limit and not deadline.passed():
            allowed = math.ceil(min(limit - self.steps, _STEPS_PER_CALL))
            rest = order[done:], has_moved[done:]
            arrays = self._graph, self.rows.view(np.int32), self.rows, *rest
            count, spent, gain = compiled(_sweep)(*arrays, self.clock, allowed, *self._workspace)
            done, self.clock = done + count, self.clock + count
            self.steps, self.gain = self.steps + spent, self.gain + gain
        return order[has_moved]


def regraft(
    merges: np.ndarray,
    edges: EdgeList,
    sizes: np.ndarray,
    steps: float,
    rng: np.random.Generator,
    report: Callable[[float], None],
    deadline: Deadline,
) -> np.ndarray:
    """Improve a tree for at most about ``steps`` steps on each thread. Its cost never rises."""
    n, tree = edges.n, Tree(merges, sizes)
    # Clusters are named in drawing order, so that those close in the tree are close in memory.
    names = np.append(tree.places[:n], n + tree.places[merges[:, 1]] - 1)
    rows = np.zeros((2 * n - 1, _ABOVE + 1))
    nodes = rows.view(np.int32)
    nodes[:, : _STAMP + 1] = -1
    nodes[names[n:], _LEFT : _RIGHT + 1] = names[merges]
    nodes[names[merges], _PARENT] = names[n:, None]
    rows[names, _SIZE], rows[names[n:], _CUT] = np.append(sizes, tree.sizes), tree.cuts(edges)
    leaves = names[:n].astype(np.int32)
    graph = EdgeList(n, leaves[edges.u], leaves[edges.v], edges.w).adjacency()
    search, cost = _Search(graph, rows), float((rows[:, _SIZE] * rows[:, _CUT]).sum())
    trial = _Search(graph, np.empty_like(rows)) if len(edges.w) >= _SPECULATION_EDGES else None
    while search.steps < steps:
        before = search.gain
        rounds = 1 if trial is None else _ROUNDS
        for order in np.array_split(_sweep_order(n, rng, trial is not None), rounds):
            if trial is not None and search.steps < steps:
                order = _speculate(search, trial, order, steps - search.steps, deadline)
            search.sweep(order, steps - search.steps, deadline)
            report(min(search.steps / steps, 1))
        if search.gain - before <= _LEAST_GAIN * (cost - before):
            break
    # A child weighs less than its parent, so this order is a valid one.
    order = n + stable_order(rows[n:, _SIZE])
    final = np.empty(2 * n - 1, np.int64)
    final[names[:n]], final[order] = np.arange(n), np.arange(n, 2 * n - 1)
    return final[nodes[order, _LEFT : _RIGHT + 1]]


def _sweep_order(n: int, rng: np.random.Generator, is_large: bool) -> np.ndarray:
    """All clusters in random order, on a large graph by runs of the drawing order."""
    if not is_large:
        return rng.permutation(2 * n - 1)
    places = rng.permutation(-(-2 * n // _RUN))[:, None] * _RUN + rng.permutation(_RUN)
    places = places[places < 2 * n - 1]
    return places // 2 + places % 2 * n


def _speculate(
    search: _Search, trial: _Search, order: np.ndarray, steps: float, deadline: Deadline
) -> np.ndarray:
    """Sweep half of the clusters, and return those of the other half that are worth a try."""
    trial.rows[:], trial.clock = search.rows, search.clock
    sweep = partial(_Search.sweep, steps=steps, deadline=deadline)
    return deadline.thread_map(sweep, (search, trial), np.array_split(order, 2))[1]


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
def _add_above(nodes: np.ndarray, reals: np.ndarray, x: int, size: float, stamp: int) -> None:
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
    graph: CSR,
    nodes: np.ndarray,
    reals: np.ndarray,
    order: np.ndarray,
    has_moved: np.ndarray,
    clock: int,
    allowed: int,
    inside: np.ndarray,
    marked: np.ndarray,
) -> tuple[int, int, float]:
    """Try the clusters in ``order``. Return how many were tried, the steps, and the gain."""
    indptr, indices, weights = graph
    n, steps, gain = len(indptr) - 1, 0, 0.0
    for done in range(len(order)):
        if steps >= allowed:
            return done, steps, gain
        x, stamp = order[done], 2 * ((clock + done) % 2**29)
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
        _add_above(nodes, reals, home, -size, stamp)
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
            gain, has_moved[done] = gain + at_home - least, True
        else:
            best = home

        _add_above(nodes, reals, best, size, stamp)
        _replace(nodes, best, joint)
        nodes[joint, _LEFT], nodes[joint, _RIGHT], nodes[best, _PARENT] = best, x, joint
        reals[joint, _SIZE], reals[joint, _CUT] = reals[best, _SIZE] + size, reals[best, _LINK]
    return len(order), steps, gain


@inlined
def _reverse(values: np.ndarray, start: int, end: int) -> None:
    for i in range((end - start) // 2):
        values[start + i], values[end - 1 - i] = values[end - 1 - i], values[start + i]
