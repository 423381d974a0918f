"""Solving a few nodes by trying all their subsets: the best partition, and the full cluster LP.

A set of nodes is an index into an array, with one bit for each node.
"""

from __future__ import annotations

import math

import numpy as np

from ...support.jit import compiled
from ..lp import Sets, solve_lp_by_highs

MOST_LP_NODES = 14
#: No positive amount at a vertex of that LP is smaller, since a 0/1 basis of that size has a
#: determinant of at most 25,515.
LEAST_AMOUNT = 2.0**-15
# A gain is a pair of floats, each of which adds up integers of this many bits without rounding.
_HALF_BITS = 44
#: The sum of the weights that ``best_partition`` takes may have this many bits.
SUBSET_BITS = 52 + _HALF_BITS


def best_partition(weights: np.ndarray, cannot_link: np.ndarray) -> np.ndarray:
    """The labels of most gain, for a matrix of Python integers."""
    n, high = len(weights), weights >> _HALF_BITS
    highs = _subset_gains(np.where(cannot_link, -math.inf, high.astype(float) * 2.0**_HALF_BITS))
    lows = _subset_gains((weights - (high << _HALF_BITS)).astype(float))
    firsts, labels, left = np.zeros(2**n, np.int64), np.zeros(n, np.int64), 2**n - 1
    compiled(_split_subsets, 3**n)(highs, lows, firsts)
    while left:
        cluster = np.flatnonzero(firsts[left] >> np.arange(n) & 1)
        labels[cluster], left = cluster[0], left ^ firsts[left]
    return labels


def best_sets(pairs: np.ndarray, nodes: np.ndarray) -> Sets:
    """The cluster LP over all sets of ``nodes``, whose pairs have these gains."""
    gains = _subset_gains(pairs)
    members = (np.flatnonzero(gains > 0)[:, None] >> np.arange(len(nodes))) & 1
    every = Sets.of(members.sum(axis=1), np.nonzero(members)[1], gains[gains > 0], 0)
    found = solve_lp_by_highs(every, len(nodes), refinements=2)[0]
    return found._replace(items=nodes[found.items]).where(found.amounts > 1e-9)


def _subset_gains(pairs: np.ndarray) -> np.ndarray:
    gains = np.zeros(2 ** len(pairs))
    compiled(_add_up_subsets, len(pairs) * len(gains) / 2)(pairs, gains)
    return gains


def _add_up_subsets(pairs: np.ndarray, gains: np.ndarray) -> None:
    for v in range(len(pairs)):
        for rest in range(1 << v):
            gains[1 << v | rest] = gains[rest]
            for u in range(v):
                if rest >> u & 1:
                    gains[1 << v | rest] += pairs[v, u]


def _split_subsets(highs: np.ndarray, lows: np.ndarray, firsts: np.ndarray) -> None:
    """Turn each set's gain into that of its best partition, and note its lowest node's cluster."""
    for nodes in range(1, len(highs)):
        lowest, firsts[nodes], high, low = nodes & -nodes, nodes, highs[nodes], lows[nodes]
        others = part = nodes ^ lowest
        while part:
            rest = nodes ^ part
            if highs[part] + highs[rest] - high > low - (lows[part] + lows[rest]):
                high, low = highs[part] + highs[rest], lows[part] + lows[rest]
                firsts[nodes] = firsts[rest]
            part = (part - 1) & others
        highs[nodes], lows[nodes] = high, low
