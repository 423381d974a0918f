"""The tree of least Dasgupta cost, by dynamic programming over all sets of nodes."""

from __future__ import annotations

import numpy as np

from ..core import EdgeList
from ..support.jit import compiled

MOST_NODES = 18


def check_size(n: int) -> None:
    if n > MOST_NODES:
        raise ValueError(
            f"the optimal tree is NP-hard to find, and is limited to {MOST_NODES} nodes, not "
            f"{n:,}. Use method='auto', with backend='networkx' if its cost must be exact"
        )


def optimal_merges(edges: EdgeList, sizes: np.ndarray) -> np.ndarray:
    """Find the optimal tree in 3^n steps. Node v counts as ``sizes[v]`` leaves."""
    n = edges.n
    weights = np.zeros((n, n))
    np.add.at(weights, (edges.v, edges.u), edges.w)
    inside, size = np.zeros(1), np.zeros(1)
    for v in range(n):
        towards = np.zeros(1)
        for u in range(v):
            towards = np.append(towards, towards + weights[v, u])
        inside, size = np.append(inside, inside + towards), np.append(size, size + sizes[v])
    split = np.zeros(2**n, np.int64)
    compiled(_best_splits, 3**n)(inside, size, np.zeros(2**n), split)
    merges: list[tuple[int, int]] = []

    def build(nodes: int) -> int:
        if nodes & (nodes - 1) == 0:
            return nodes.bit_length() - 1
        part = int(split[nodes])
        merges.append((build(part), build(nodes ^ part)))
        return n + len(merges) - 1

    build(2**n - 1)
    return np.array(merges, np.int64).reshape(-1, 2)


def _best_splits(inside: np.ndarray, size: np.ndarray, cost: np.ndarray, split: np.ndarray) -> None:
    for nodes in range(3, len(cost)):
        others = part = nodes & (nodes - 1)
        if others:
            cost[nodes] = np.inf
        while part:
            rest = nodes ^ part
            cut = inside[nodes] - inside[part] - inside[rest]
            total = cost[part] + cost[rest] + size[nodes] * cut
            if total < cost[nodes] or part == others:
                cost[nodes], split[nodes] = total, part
            part = (part - 1) & others
