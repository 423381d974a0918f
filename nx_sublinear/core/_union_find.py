"""Disjoint sets in an array of parents. The root of a set is its lowest node."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.jit import inlined, prefetch

# The parents of an edge's ends are prefetched this many edges before they are needed.
AHEAD = 16


def singletons(n: int) -> np.ndarray:
    return np.arange(n, dtype=np.uint32)


@inlined
def join(parents: np.ndarray, u: Any, v: Any) -> bool:
    """Unite the sets of two nodes, and say whether they were apart.

    It climbs from both at once and halves their paths. Two steps mostly reach the roots, so the
    one branch is well predicted.
    """
    u, v = np.uint32(u), np.uint32(v)
    a, b = parents[parents[u]], parents[parents[v]]
    while (parents[a] != a) | (parents[b] != b):
        above_a, above_b = parents[parents[a]], parents[parents[b]]
        parents[a], parents[b] = above_a, above_b
        a, b = above_a, above_b
    parents[b if a < b else a] = parents[u] = parents[v] = a if a < b else b
    return a != b


def join_all(parents: np.ndarray, u: np.ndarray, v: np.ndarray) -> None:
    for i in range(len(u)):
        if i + AHEAD < len(u):
            prefetch(parents, u[i + AHEAD])
            prefetch(parents, v[i + AHEAD])
        join(parents, u[i], v[i])


def flatten(parents: np.ndarray) -> None:
    """Make each node's root its parent."""
    for v in range(len(parents)):
        parents[v] = parents[parents[v]]


def number_sets(parents: np.ndarray) -> int:
    """Replace each parent by its set's number, in the order of their roots, and count the sets."""
    count = 0
    for v in range(len(parents)):
        is_root, above = parents[v] == v, parents[parents[v]]
        parents[v] = count if is_root else above
        count += is_root
    return count
