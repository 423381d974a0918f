"""Rank sampling: a short Prim search that returns a uniformly random edge of the forest.

Put the nodes in any order. From a node, run Prim until it reaches a node that outranks the start,
and note the worst edge taken: the bottleneck. At every threshold, each component has exactly one
node whose bottleneck is worse, its top-ranked one. So the bottlenecks of all nodes are the forest's
edges, and the top node of each connected component, a root, has none.

Nodes rank by a coarse class of degree first, so that no search reads the row of a larger hub.
Within a class the order is random, and all that matters about it is how many peers the search meets
until one outranks the start. That number, the record time, is k or more with probability 1/k.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..core import pop, push, scramble
from ..inputs.access import degree, expect, node_at, number, row
from ..support.jit import jitable

#: The special record time that ranks peers by a hash. All searches then share one order, as a
#: census needs.
FIXED_ORDER = 0
#: The special record time that ignores ranks, to find the worst forest edge within ``max_steps``.
_ENDLESS = -1


# Each class of degrees spans this factor.
_CLASS_WIDTH = 4


class Rules(NamedTuple):
    """What all the searches of a batch share."""

    max_steps: int
    #: An edge's key is this times its weight.
    sign: float
    #: Edges with a larger key are ignored.
    threshold: float
    #: The salt of the hash for ``FIXED_ORDER``.
    salt: int


class Searches(NamedTuple):
    """Inputs and results of searches, one entry each. See ``search``."""

    positions: np.ndarray
    record_times: np.ndarray
    keys: np.ndarray
    cut_short: np.ndarray
    rows: np.ndarray
    heaviest: np.ndarray

    @classmethod
    def pending(cls, positions: np.ndarray, record_times: np.ndarray) -> Searches:
        size = len(positions)
        results = np.zeros(size), np.zeros(size, bool), np.zeros(size, np.int64), np.zeros(size)
        return cls(positions, record_times, *results)

    def joined(self, other: Searches) -> Searches:
        return Searches(*map(np.concatenate, zip(self, other, strict=True)))

    def first(self, count: int) -> Searches:
        return Searches(*(column[:count] for column in self))


#: Four lists of one length, which only grow. The first has each edge that a search has met, as its
#: far end, its near end and its key. The second has the places of those that it took, in order. The
#: last two are the heap of the others.
Scratch = tuple[list[tuple[Any, Any, float]], list[int], list[float], list[int]]


@jitable
def search(
    g: Any, start: Any, record_time: int, rules: Rules, scratch: Scratch
) -> tuple[float, bool, int, float, Any]:
    """Run one search, and return five values.

    They are the bottleneck, or inf for a root; whether ``max_steps`` cut the search short, in which
    case the bottleneck is a lower bound; the number of rows read; the key of largest magnitude that
    was seen; and one end of that edge.
    """
    max_steps, sign, threshold, salt = rules
    edges, taken, keys, frontier = scratch
    own, peer, superior = degree(g, start), 0, 2
    while own >= superior:
        peer, superior = superior, _CLASS_WIDTH * superior
    if record_time == _ENDLESS:
        peer = superior = max_steps  # Only a hub that costs more than all the steps ends it.
    reached = {start}
    edges[0] = (start, start, 0.0)
    bottleneck, heaviest, heaviest_end = -math.inf, 0.0, start
    rows = met = waiting = 0
    count = 1
    while True:
        # Edges within the bottleneck are free to take, and may end the search without a read.
        # Rows are read breadth first, so that a source can fetch a whole layer at once.
        if rows < count and not (waiting and keys[0] <= bottleneck):
            v, parent, key = edges[taken[rows]]
            rows += 1
            ids, weights = row(g, v, parent, sign * key)
            for u, weight in zip(ids, weights):
                key = sign * weight
                if key <= threshold and u not in reached:
                    met += 1
                    if met == len(edges):
                        edges.append(edges[0])
                        taken.append(0)
                        keys.append(0.0)
                        frontier.append(0)
                    edges[met] = (u, v, key)
                    waiting = push(keys, frontier, waiting, key, met)
                    if abs(key) > abs(heaviest):
                        heaviest, heaviest_end = key, v
            continue
        if not waiting:
            bottleneck = bottleneck if record_time == _ENDLESS else math.inf
            return bottleneck, False, rows, heaviest, heaviest_end
        edge = frontier[0]
        waiting = pop(keys, frontier, waiting)
        v, _, key = edges[edge]
        if v in reached:
            continue
        if key > bottleneck:
            bottleneck = key
        size = degree(g, v)
        outranked = size >= superior
        if peer <= size < superior:
            if record_time == FIXED_ORDER:
                outranked = scramble(number(g, v), salt) > scramble(number(g, start), salt)
            else:
                outranked = record_time == 1
                record_time -= 1
        if outranked or count >= max_steps:
            return bottleneck, not outranked, rows, heaviest, heaviest_end
        reached.add(v)
        taken[count] = edge
        count += 1


def search_batch(
    g: Any, first: int, last: int, batch: Searches, rules: Rules, follow: bool
) -> None:
    """Search from ``positions[first:last]``, and write the results at the same indices.

    With ``follow``, go on from the heaviest edge that each search saw, ignoring ranks, and report
    that second search.
    """
    positions, record_times, keys, cut_short, rows, heaviest = batch
    v = node_at(g, 0)
    scratch = [(v, v, 0.0)], [0], [0.0], [0]
    for i in range(first, last):
        if i + 2 < last:
            expect(g, positions[i + 1], positions[i + 2])
        start, record_time = node_at(g, int(positions[i])), int(record_times[i])
        found = search(g, start, record_time, rules, scratch)
        if follow:
            found = search(g, found[4], _ENDLESS, rules, scratch)
        keys[i], cut_short[i], rows[i], heaviest[i], _ = found
