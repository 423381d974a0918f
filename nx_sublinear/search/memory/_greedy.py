"""Greedy sweeps: each node moves to the cluster where it gains most, and wakes its neighbours.

A hasty search of a large graph runs in two *lanes*. Each has its own copy of the clustering and
moves its own nodes, and after each *wave* they exchange their moves. There are two lanes on any
number of threads, so the result is the same.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...support.jit import compiled, inlined, prefetch
from ...support.process import thread_map
from ._deadline import Deadline, has_passed
from ._instance import Instance
from ._limits import Tally, bar_clashes, fits, is_hub, record_move
from ._order import Blocks

#: One compiled call does about this much work, so that Ctrl-C and the deadline take effect soon.
WORK_PER_CALL = 2**24
#: A gain below this is taken for rounding error.
LEAST_GAIN = 1e-9
#: No gain reaches this hold, and sums of it do not overflow.
FIXED = 1e100
#: This is added to each sum of edge weights, so that a cluster whose edges cancel to 0 is still
#: seen to be a neighbour.
TINY_LINK = 1e-200
#: A cluster's size and the weight of its edges to the node in hand share a row, and a cache line.
SIZE, LINKS = range(2)
# Lanes pay for their threads from this much work in a sweep.
_LEAST_WORK_FOR_LANES = 2**19
# About so many nodes are visited in a sweep for each move in the one before.
_VISITS_PER_MOVE = 4
# In each sweep, the ends of one edge in twice this many move without seeing each other.
_WAVES = 4
# With more nodes than this, the clusters do not fit in the processor's cache.
_CACHED_NODES = 2**17
_NEAR, _FAR = np.uint64(16), np.uint64(32)
_NO_FLOATS, _NO_INTEGERS = np.zeros(0), np.zeros(0, np.int32)


class Rules(NamedTuple):
    """Which moves are made. An empty array sets no rule."""

    #: For each node, the least gain of a move.
    holds: np.ndarray = _NO_FLOATS
    #: To leave for a new cluster, a node that has a hold needs to gain no more than this share of
    #: what its cluster would gain by splitting into two equal halves with no edge between them.
    split_share: float = 0.0
    #: A node sees only the neighbours that have its own key, of int32.
    keys: np.ndarray = _NO_INTEGERS
    #: Whether no cluster may be emptied or opened.
    keeps_count: bool = False
    #: So many of the last nodes stay where they are.
    anchors: int = 0
    #: A sweep with no more moves than this is the last. Such a *hasty* search may run in lanes,
    #: and so may lose a little.
    few: int = 0
    #: The nodes to start from. In memory, a move wakes its node's neighbours too.
    awake: np.ndarray = np.zeros(0, bool)


class _Lane:
    """A clustering as the kernel needs it. New clusters take the labels in ``free``."""

    def __init__(
        self, graph: Instance, labels: np.ndarray, totals: np.ndarray, rules: Rules, free: range
    ) -> None:
        n = len(labels)
        self.labels, self.awake = (
            labels,
            rules.awake.copy() if len(rules.awake) else np.ones(n, bool),
        )
        # The rows for new clusters take no memory until they are written.
        self.clusters, self._met = np.zeros((2 * n, 2)), np.empty(n + 1, np.uint32)
        self.clusters[: len(totals), SIZE] = totals
        self._graph, self._rules, self._free, self._last = graph, rules, free.start, free.stop
        self._members = np.bincount(labels).astype(np.int32) if rules.keeps_count else _NO_INTEGERS
        self._screens = 2 * len(totals) < n and not len(rules.keys)
        self._tally = graph.limits.tally(labels, 2 * n)

    def sweep(self, blocks: Blocks, sweeps: int, few: int = 0, noise: int = 0) -> tuple[int, int]:
        """Return the number of moves in all these sweeps, and in the last."""
        (indptr, indices, weights, sizes, _), rules = self._graph, self._rules
        kernel: Any = compiled(_sweeps, 2 * self._graph.work)
        moves, last, self._free = kernel(
            *(indptr, indices, weights, sizes, self.labels, self.clusters, self.awake, self._met),
            *(rules.holds, rules.split_share, rules.keys, self._members, self._tally),
            *(*blocks, sweeps, few, noise, self._screens, self._free, self._last),
        )
        return moves, last


def move_greedily(
    graph: Instance,
    labels: np.ndarray,
    sweeps: int,
    salt: int,
    rules: Rules,
    deadline: Deadline | None,
) -> int:
    """Sweep until few nodes move, but at most ``sweeps`` times. Return the number of moves.

    New clusters get labels from the number of nodes upwards.
    """
    n, totals = graph.n, np.bincount(labels, graph.sizes)
    few, moves, last = rules.few, 0, n
    blocks, free = Blocks.of(n - rules.anchors, salt), range(n, n if rules.keeps_count else 2 * n)
    if few and not graph.limits.any and graph.work >= _LEAST_WORK_FOR_LANES:
        lane = _Lane(graph, labels, totals, rules, free[: n // 2])
        other = _Lane(graph, labels.copy(), totals, rules, free[n // 2 :])
        while sweeps and _VISITS_PER_MOVE * last * graph.work >= _LEAST_WORK_FOR_LANES * n:
            last = _sweep_in_lanes(graph, (lane, other), blocks)
            moves, sweeps = moves + last, 0 if last <= few or has_passed(deadline) else sweeps - 1
    else:
        lane = _Lane(graph, labels, totals, rules, free)
    while sweeps and last > few:
        step = min(max(1, WORK_PER_CALL // graph.work), sweeps)
        made, last = lane.sweep(blocks, step, few)
        moves, sweeps = moves + made, 0 if has_passed(deadline) else sweeps - step
    return moves


def join_greedily(graph: Instance, labels: np.ndarray, salt: int) -> np.ndarray:
    """As in Leiden's refinement, each node that is still alone joins a group in its cluster."""
    groups = np.arange(graph.n, dtype=np.int32)
    lane = _Lane(graph.without_limits(), groups, graph.sizes, Rules(keys=labels), range(0))
    lane.sweep(Blocks.of(graph.n, salt), 1, noise=salt % 2**30 | 1)
    return groups


def _sweep_in_lanes(graph: Instance, lanes: tuple[_Lane, _Lane], blocks: Blocks) -> int:
    """Sweep once. Both lanes start with the same labels and the same nodes awake, and end so."""
    parts, moves = blocks.parts(2 * _WAVES), 0
    is_first = blocks.among(parts[::2])
    lanes[0].awake &= is_first
    lanes[1].awake &= ~is_first

    def take_turn(turn: int) -> int:
        own, other = lanes[turn % 2], lanes[1 - turn % 2]
        if turn >= 2:  # The other lane is done with its part of the last wave.
            last = parts[(turn ^ 1) - 2]
            compiled(_catch_up)(graph.sizes, other.labels, own.labels, own.clusters, *last)
        return own.sweep(parts[turn], 1)[0] if turn < len(parts) else 0

    for turn in range(0, len(parts) + 2, 2):
        moves += sum(thread_map(take_turn, (turn, turn + 1)))
    lanes[0].awake |= lanes[1].awake
    lanes[1].awake[:] = lanes[0].awake
    return moves


def _catch_up(
    sizes: np.ndarray,
    news: np.ndarray,
    labels: np.ndarray,
    clusters: np.ndarray,
    starts: np.ndarray,
    length: int,
    stop: int,
) -> None:
    """Give the nodes of these blocks the labels that they have in ``news``."""
    for start in starts:
        for v in range(start, start + length if start + length < stop else stop):
            if labels[v] != news[v]:
                clusters[labels[v], SIZE] -= sizes[v]
                clusters[news[v], SIZE] += sizes[v]
                labels[v] = news[v]


@inlined
def look_ahead(indices: np.ndarray, labels: np.ndarray, clusters: np.ndarray, e: Any) -> None:
    """On a large graph, prefetch for the entries after ``e``: first labels, then their clusters."""
    if len(labels) > _CACHED_NODES and e + _FAR < np.uint64(len(indices)):
        prefetch(labels, indices[e + _FAR])
        prefetch(clusters, labels[np.uint32(indices[e + _NEAR])])


def _sweeps(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    labels: np.ndarray,
    clusters: np.ndarray,
    awake: np.ndarray,
    met: np.ndarray,
    holds: np.ndarray,
    split_share: float,
    keys: np.ndarray,
    members: np.ndarray,
    tally: Tally | None,
    starts: np.ndarray,
    length: int,
    stop: int,
    sweeps: int,
    few: int,
    noise: int,
    screens: bool,
    free: int,
    last: int,
) -> tuple[int, int, int]:
    """Sweep until at most ``few`` nodes move. Return all moves, the last sweep's, and ``free``.

    With ``noise``, this is the refinement: gains vary by up to twice, so that each pass tries other
    groups, and a node that another has joined stays. With ``screens``, a node is passed over if it
    gains more where it is than all its other edges weigh, which needs no sum for each cluster.
    """
    has_keys, has_holds, has_members = len(keys) > 0, len(holds) > 0, len(members) > 0
    moves = made = 0
    for _ in range(sweeps):
        made = 0
        for start in starts:
            after = start + length
            for v in range(start, after if after < stop else stop):
                if not awake[v]:
                    continue
                awake[v], own, size = False, np.uint32(labels[v]), sizes[v]
                if has_members and members[own] == 1:
                    continue
                first, end, count = np.uint64(indptr[v]), np.uint64(indptr[v + 1]), 0
                if screens:
                    lead = -size * (clusters[own, SIZE] - size)
                    for e in range(first, end):
                        is_inside = labels[np.uint32(indices[e])] == own
                        lead += weights[e] * (2 * is_inside - 1) * (is_inside | (weights[e] > 0))
                    if lead >= 0:
                        continue
                for e in range(first, end):
                    look_ahead(indices, labels, clusters, e)
                    u, weight = np.uint32(indices[e]), weights[e]
                    c = np.uint32(labels[u])
                    if has_keys:
                        is_seen = keys[u] == keys[v]
                        c, weight = c if is_seen else own, weight * is_seen
                    met[np.uint64(count)], links = c, clusters[c, LINKS]
                    count += links == 0
                    clusters[c, LINKS] = (links + weight) + TINY_LINK
                if tally is not None and is_hub(tally.limits, v, count):
                    bar_clashes(tally, labels, v, clusters[:, LINKS])
                whole, hold = clusters[own, SIZE], holds[v] if has_holds else 0.0
                clusters[own, SIZE] = whole - size
                stay = clusters[own, LINKS] - size * (whole - size) + LEAST_GAIN
                choice, best = own, stay + hold
                for i in range(count):
                    c = met[i]
                    gain = clusters[c, LINKS] - size * clusters[c, SIZE]
                    clusters[c, LINKS] = 0.0
                    if noise:
                        gain *= 1 + ((c + v) * noise >> 12 & 1023) / 1024
                    if tally is not None and gain > best and not fits(tally, v, c):
                        continue
                    choice, best = (c, gain) if gain > best else (choice, best)
                halves = split_share * whole * whole / 4
                opens = stay + (hold if hold < halves else halves) < 0
                if opens and free < last and (choice == own or best < 0):
                    choice, free = np.uint32(free), free + 1
                clusters[choice, SIZE] += size
                if choice == own:
                    continue
                labels[v], made = choice, made + 1
                if has_members:
                    members[own] -= 1
                    members[choice] += 1
                if tally is not None:
                    record_move(tally, v, own, choice)
                if noise:
                    awake[choice] = False
                    continue
                # A neighbour in the new cluster has no reason to move if their edge is positive.
                for e in range(first, end):
                    u = np.uint32(indices[e])
                    awake[u] |= (labels[u] != choice) | (weights[e] < 0)
        moves += made
        if made <= few:
            break
    return moves, made, free
