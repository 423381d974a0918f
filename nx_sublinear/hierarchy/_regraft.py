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
from typing import Any

import numpy as np

from ..core import CSR, EdgeList, Tree, stable_order
from ..search.memory import Deadline
from ..support.jit import compiled, inlined

# Steps of one compiled call, so that Ctrl-C is heard in time.
_STEPS_PER_CALL = 2**24
# About so many steps try one cluster of a tiny tree.
_STEPS_PER_TRY = 64
# Passes end when one gains less than this share of the cost.
_LEAST_GAIN = 0.002

# A cluster's record. A last one, the *top*, stands for the parent of the root. While a subtree is
# tried, ``stamp`` marks the clusters in it and on the paths to its neighbours, ``link`` is the
# weight of its edges into a cluster, and ``above`` is what it would add to the cost above that.
_CLUSTER = np.dtype(
    [(name, np.uint32) for name in ("parent", "left", "right", "stamp")]
    + [(name, float) for name in ("size", "cut", "link", "above")],
    align=True,
)
_SPECULATION_EDGES = 2**16
# The trial's copy is renewed this often in a pass.
_ROUNDS = 8
# Runs of this many clusters, which lie close together in the tree, are tried in one go.
_RUN = 256


class _Search:
    """A search by regrafting, on its own copy of the tree."""

    def __init__(self, graph: CSR, rows: np.ndarray) -> None:
        self._graph, self.rows = graph, rows
        self._workspace = np.zeros((2, len(rows) + 1), np.uint32)
        self.clock = self.steps = 0
        self.gain = 0.0

    def sweep(self, order: np.ndarray, steps: float, deadline: Deadline) -> np.ndarray:
        """Try these clusters, for about so many steps. Return those that moved."""
        has_moved, done, limit = np.zeros(len(order), bool), 0, self.steps + steps
        while done < len(order) and self.steps < limit and not deadline.passed():
            allowed = math.ceil(min(limit - self.steps, _STEPS_PER_CALL))
            rest = order[done:].astype(np.uint32), has_moved[done:]
            count, spent, gain = compiled(_sweep, _STEPS_PER_TRY * len(order))(
                *self._graph, self.rows, *rest, self.clock, allowed, *self._workspace
            )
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
    rows = np.zeros(2 * n, _CLUSTER)
    rows["parent"] = 2 * n - 1
    rows["left"][names[n:]], rows["right"][names[n:]] = names[merges].T
    rows["parent"][names[merges]] = names[n:, None]
    rows["size"][names], rows["cut"][names[n:]] = np.append(sizes, tree.sizes), tree.cuts(edges)
    leaves = names[:n].astype(np.int32)
    graph = EdgeList(n, leaves[edges.u], leaves[edges.v], edges.w).adjacency()
    search, cost = _Search(graph, rows), float((rows["size"] * rows["cut"]).sum())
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
    order = n + stable_order(rows["size"][n:-1])
    final = np.empty(2 * n - 1, np.int64)
    final[names[:n]], final[order] = np.arange(n), np.arange(n, 2 * n - 1)
    return final[np.c_[rows["left"][order], rows["right"][order]]]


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
    trial.rows.view(float)[:], trial.clock = search.rows.view(float), search.clock
    sweep = partial(_Search.sweep, steps=steps, deadline=deadline)
    return deadline.thread_map(sweep, (search, trial), np.array_split(order, 2))[1]


@inlined
def _sibling(rows: np.ndarray, x: Any) -> Any:
    parent = rows[rows[x]["parent"]]
    return np.uint32(parent["left"] ^ parent["right"] ^ x)


@inlined
def _replace(rows: np.ndarray, old: Any, new: Any) -> None:
    rows[new]["parent"] = rows[old]["parent"]
    parent = rows[rows[old]["parent"]]
    if parent["right"] == old:
        parent["right"] = new
    else:
        parent["left"] = new


@inlined
def _add_above(rows: np.ndarray, x: Any, size: float, stamp: int) -> None:
    """Add a subtree to all clusters above ``x``, or with a negative size take it out."""
    sign = 1.0 if size > 0 else -1.0
    while rows[x]["parent"] < len(rows) - 1:
        other, x = rows[_sibling(rows, x)], rows[x]["parent"]
        rows[x]["size"] += size
        rows[x]["cut"] += sign * other["link"] * (other["stamp"] == stamp)


@inlined
def _mark(rows: np.ndarray, x: Any, stamp: int, marked: np.ndarray, start: Any) -> Any:
    """Mark the path up from ``x``, and list its new part from the top down. Return the count."""
    count = start
    while rows[x]["stamp"] != stamp:
        rows[x]["stamp"], rows[x]["link"], marked[np.uint64(count)] = stamp, 0.0, x
        x, count = rows[x]["parent"], count + 1
    for i in range((count - start) >> 1):
        low, high = np.uint64(start + i), np.uint64(count - 1 - i)
        marked[low], marked[high] = marked[high], marked[low]
    return count


def _sweep(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    has_moved: np.ndarray,
    clock: int,
    allowed: int,
    inside: np.ndarray,
    marked: np.ndarray,
) -> tuple[int, int, float]:
    """Try the clusters in ``order``. Return how many were tried, the steps, and the gain."""
    n, top, steps, gain = len(indptr) - 1, len(rows) - 1, 0, 0.0
    for done in range(len(order)):
        if steps >= allowed:
            return done, steps, gain
        x, stamp = order[done], 2 + 2 * ((clock + done) & (2**30 - 1))
        joint, home, size = rows[x]["parent"], _sibling(rows, x), rows[x]["size"]
        steps += 1
        # Moving only the smaller of two siblings reads each edge a logarithmic number of times.
        if joint == top or size > rows[home]["size"]:
            continue
        _replace(rows, joint, home)
        inside[0], members, i = x, 1, 0
        while i < members:
            row = rows[inside[i]]
            row["stamp"] = stamp + 1
            if inside[i] >= n:
                inside[members], inside[members + 1] = row["left"], row["right"]
                members += 2
            i += 1

        rows[top]["stamp"] = stamp
        count = _mark(rows, home, stamp, marked, np.int64(0))
        for i in range(members):
            if inside[i] < n:
                first, end = indptr[inside[i]], indptr[inside[i] + 1]
                steps += end - first
                for e in range(np.uint64(first), np.uint64(end)):
                    u = np.uint32(indices[e])
                    if rows[u]["stamp"] != stamp + 1:
                        count = _mark(rows, u, stamp, marked, count)
                        rows[u]["link"] += weights[e]
        for i in range(count - 1, 0, -1):
            row = rows[marked[np.uint64(i)]]
            rows[row["parent"]]["link"] += row["link"]
        _add_above(rows, home, -size, stamp)
        steps += members + 3 * count

        best, least, at_home = home, math.inf, 0.0
        for i in range(count):
            row, above = rows[marked[i]], 0.0
            if i:  # The root comes first.
                parent = rows[row["parent"]]
                aside = parent["link"] - row["link"]
                above = parent["cut"] * size + aside * (parent["size"] + size) + parent["above"]
            row["above"], cost = above, above + row["link"] * (row["size"] + size)
            at_home = cost if marked[i] == home else at_home
            if cost < least:
                best, least = marked[i], cost
        if least < at_home * (1 - 1e-9):
            gain, has_moved[done] = gain + at_home - least, True
        else:
            best = home

        _add_above(rows, best, size, stamp)
        _replace(rows, best, joint)
        row = rows[joint]
        row["left"], row["right"], rows[best]["parent"] = best, x, joint
        row["size"], row["cut"] = rows[best]["size"] + size, rows[best]["link"]
    return len(order), steps, gain
