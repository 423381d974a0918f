"""Counting the components of a threshold graph by breadth-first search.

These are Algorithms 1 and 7 of Peng, Sohler and Xu. One sample serves both, which makes the two
branches of Algorithm 7 the same number.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ..inputs.access import Hints, Reader, degree, node_at, row
from ..support.jit import jitable
from ._lookahead import PrimLookahead


@jitable
def component_share(
    g: Any, start: Any, heads: int, sign: float, threshold: float, max_nodes: int, max_degree: int
) -> tuple[float, bool]:
    """Estimate the start's share of its component, and say if an edge leaves the component.

    Each of ``heads`` coin flips doubles the entries that the search may read. A component with
    more than ``max_nodes`` nodes, or with a degree above ``max_degree``, counts as 0.
    """
    own = entries = degree(g, start)
    flips, leaves = 0, False
    reached = {start}
    queue = [(start, start, 0.0)]
    position = 0
    while position < len(queue):
        v, parent, weight = queue[position]
        if position > 0:
            flips = max(flips, 1)
            if flips > heads:
                return 0.0, leaves
            size = degree(g, v)
            entries += size
            while entries > own * 2.0**flips:
                flips += 1
            if flips > heads or len(queue) > max_nodes or max(size, own) > max_degree:
                return 0.0, leaves
        position += 1
        ids, weights = row(g, v, parent, weight)
        for u, onward in zip(ids, weights):
            if sign * onward > threshold:
                leaves = True
            elif u not in reached:
                reached.add(u)
                queue.append((u, v, onward))
    return (own * 2.0**flips / entries if flips else 1.0), leaves


def share_batch(
    g: Any,
    first: int,
    last: int,
    positions: np.ndarray,
    heads: np.ndarray,
    threshold: float,
    settings: tuple[float, int, int],
    shares: np.ndarray,
) -> None:
    """Write each start's share of its component at the threshold, and in the whole graph.

    The paper's graphs are connected, and ours need the second share too. Both use the same coin
    flips, so they cancel wherever no edge leaves the component.
    """
    sign, max_nodes, max_degree = settings
    for i in range(first, last):
        start, coins = node_at(g, int(positions[i])), int(heads[i])
        share, leaves = component_share(g, start, coins, sign, threshold, max_nodes, max_degree)
        shares[i, 0] = share
        if share > 0 and leaves:
            share, _ = component_share(g, start, coins, sign, math.inf, max_nodes, max_degree)
        shares[i, 1] = share


def sample_shares(
    reader: Reader,
    rng: np.random.Generator,
    size: int,
    threshold: float,
    settings: tuple[float, int, int],
) -> np.ndarray:
    """Run ``share_batch`` from ``size`` random nodes."""
    shares = np.zeros((size, 2))
    starts, heads = rng.integers(reader.n, size=size), rng.geometric(0.5, size) - 1
    hints = Hints(lookahead=partial(PrimLookahead, settings[0]))
    reader.run(share_batch, size, starts, heads, float(threshold), settings, shares, hints=hints)
    return shares
