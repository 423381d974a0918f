"""Moves of single nodes on shards.

A task takes some nodes of one shard, and builds a small instance around them. In it, all other
members of a cluster are one *anchor* node, which never moves. The sweep of ``partitions`` then runs
on that. The tasks of one *wave* do not see each other's moves, so the driver checks them against
the limits, and sends the new labels to the next wave.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import CSR, scramble
from ...inputs.csr import read_only
from ...support.jit import compiled, prefetch
from ..memory import (
    ClusterLimits,
    Deadline,
    Instance,
    Rules,
    Tally,
    fits,
    has_passed,
    move_in_place,
    record_move,
    renumber,
)
from ._graph import ShardedGraph, on_rows
from ._rows import Rows

# Each shard is cut into at least so many tasks, whose waves change from pass to pass.
_LEAST_CUTS = 4
# Greedy passes end once no more than this share of the nodes has moved. Those under inertia go on,
# since their callers search again until nothing moves, and that starts with a whole pass.
_SETTLED_SHARE = 1e-4
# In a dense graph, a few moves wake all nodes. So once the passes have read the graph so often,
# this larger share counts as settled.
_MOST_READINGS, _NEARLY_SETTLED_SHARE = 3, 0.02
_AHEAD = 24
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class Shared(NamedTuple):
    """What every task knows of a clustering."""

    labels: np.ndarray
    #: The size and the load of each cluster. An empty array stands for zeros.
    sizes: np.ndarray
    loads: np.ndarray = np.zeros(0)

    def around(self, nodes: np.ndarray, rows: CSR) -> tuple[np.ndarray, np.ndarray]:
        """Renumber the neighbours in the ``rows`` of some rising nodes, in place.

        Those nodes become 0 to k - 1, and any other becomes k plus the place of its cluster among
        those that are met. Return that place for each of the nodes, and the clusters.
        """
        most = min(len(nodes) + len(rows.indices), len(self.labels))
        table = np.zeros(1 << (3 * most // 2).bit_length(), np.int64)
        places = np.full(nodes[-1] - nodes[0] + 1, -1, np.int32)
        places[nodes - nodes[0]] = np.arange(len(nodes))
        own, met = nodes.astype(np.int32), np.empty(most, np.int32)
        arrays = read_only(self.labels, np.int32), int(nodes[0]), places, own, rows.indices
        return own, met[: compiled(_renumber_around, most)(*arrays, table, met)]


class _Movers(NamedTuple):
    """The nodes of one task: those from ``first`` on that have a bit in ``awake``."""

    first: int
    awake: np.ndarray
    temperature: float
    salt: int
    split_share: float | None


class _Moves(NamedTuple):
    """The nodes that want to move. A target below 0 is a new cluster, from -1 downwards."""

    nodes: np.ndarray
    targets: np.ndarray
    #: The neighbours that may now want to move, or None if they are too many to list.
    woken: np.ndarray | None


class Mover:
    """Moves nodes in passes, and keeps ``labels`` up to date."""

    def __init__(
        self,
        graph: ShardedGraph,
        sizes: np.ndarray,
        limits: ClusterLimits,
        labels: np.ndarray,
        rules: Rules,
    ) -> None:
        self._graph, self._sizes, self._limits, self._labels = graph, sizes, limits, labels
        holds = rules.holds if rules.holds.any() else np.zeros(0)
        self._split_share = rules.split_share if len(holds) else None
        self._few = rules.few
        self._calls = graph.calls(_move, rules.keys, own=[sizes, holds, limits])
        self._has_sizes = bool(sizes.any())
        self._awake = np.ones(graph.n, bool)
        self._moves_since_count = math.inf

    def run(self, temperatures: np.ndarray, salt: int, deadline: Deadline | None) -> int:
        """Make a pass at each temperature, as ``move_in_place`` does. Return the moves made."""
        moves, n, lengths = 0, len(self._labels), self._graph.lengths
        few = max(_SETTLED_SHARE * n, self._few) if self._split_share is None else 0
        entries_left = _MOST_READINGS * 2 * self._graph.edge_count
        for turn, temperature in enumerate(temperatures.tolist()):
            if self._moves_since_count > n / 16:
                self._count_clusters()
            made, rng = 0, np.random.default_rng(scramble(turn, salt))
            if temperature == 0:
                entries_left -= int(lengths.sum(dtype=np.int64, where=self._awake))
            for wave in self._waves(rng):
                if not has_passed(deadline):
                    made += self._move_wave(wave, temperature, rng)
            moves, self._moves_since_count = moves + made, self._moves_since_count + made
            has_settled = made <= max(few, _NEARLY_SETTLED_SHARE * n * (entries_left <= 0))
            if (temperature == 0 and has_settled) or has_passed(deadline):
                break
        if moves:
            renumber(self._labels)
        return moves

    def _count_clusters(self) -> None:
        """Make the labels compact, and leave room after them for a pass to open new clusters.

        The old counts are freed first, and the room takes no memory until it is written.
        """
        labels, limits = self._labels, self._limits
        self._totals: np.ndarray = np.zeros(0)
        self._tally: Tally | None = None
        self._count = renumber(labels)
        room, self._moves_since_count = self._count + 2 * len(labels), 0
        if self._has_sizes:
            self._totals = np.bincount(labels, self._sizes, room)
        self._tally = limits.tally(labels, room)
        # Between two counts, tasks see these as they were. The driver's tally is always right.
        held = limits._replace(loads=np.zeros(0)).contract(labels, self._count)
        self._held = self._graph.runner.share(held)

    def _waves(self, rng: np.random.Generator) -> Iterator[list[tuple[int, int, int]]]:
        """Yield the tasks of each wave, as (shard, first node, stop)."""
        graph, waves = self._graph, self._graph.runner.waves
        count = len(graph.shards)
        cuts = max(_LEAST_CUTS, -(-waves * graph.runner.budget.tasks // count))
        limits = np.linspace(graph.limits[:-1], graph.limits[1:], cuts + 1, axis=1).round()
        turns = rng.permuted(np.tile(np.arange(cuts), (count, 1)), axis=1)
        tasks = [
            (shard, int(limits[shard, turn]), int(limits[shard, turn + 1]))
            for column in turns.T
            for shard, turn in rng.permutation(np.c_[np.arange(count), column]).tolist()
        ]
        for i in range(waves):
            yield tasks[i * len(tasks) // waves : (i + 1) * len(tasks) // waves]

    def _move_wave(
        self, tasks: list[tuple[int, int, int]], temperature: float, rng: np.random.Generator
    ) -> int:
        runner, awake, count = self._graph.runner, self._awake, self._count
        salts = rng.integers(1, 2**62, len(tasks)).tolist()
        due = [(*task, salt) for task, salt in zip(tasks, salts) if awake[task[1] : task[2]].any()]
        if not due:
            return 0
        loads = self._tally.loads if self._tally is not None else np.zeros(0)
        shared = runner.share(Shared(self._labels, self._totals[:count], loads[:count]))
        calls = []
        for shard, first, stop, salt in due:
            bits = np.packbits(awake[first:stop])
            movers = _Movers(first, bits, temperature, salt, self._split_share)
            calls.append((*self._calls[shard], self._held, shared, movers))
            awake[first:stop] = temperature > 0
        return sum(map(self._apply, runner.map(on_rows, calls)))

    def _apply(self, moves: _Moves) -> int:
        nodes, labels = moves.nodes, self._labels
        targets = np.where(moves.targets < 0, self._count - 1 - moves.targets, moves.targets)
        self._count = max(self._count, int(targets.max(initial=0)) + 1)
        self._awake[slice(None) if moves.woken is None else moves.woken] = True
        if self._tally is not None:
            is_allowed = np.zeros(len(nodes), bool)
            arrays = labels[nodes], nodes.copy(), targets.astype(np.int32)
            compiled(_admit, len(nodes))(self._tally, *arrays, is_allowed)
            self._awake[nodes[~is_allowed]] = True
            nodes, targets = nodes[is_allowed], targets[is_allowed]
        if self._has_sizes:
            np.subtract.at(self._totals, labels[nodes], self._sizes[nodes])
            np.add.at(self._totals, targets, self._sizes[nodes])
        labels[nodes] = targets
        return len(nodes)


def _move(
    rows: Rows,
    keys: np.ndarray,
    sizes: np.ndarray,
    holds: np.ndarray,
    own_limits: ClusterLimits,
    held: ClusterLimits,
    shared: Shared,
    movers: _Movers,
) -> _Moves:
    nodes = (movers.first + np.flatnonzero(np.unpackbits(movers.awake))).astype(np.int32)
    places, k = nodes - rows.first, len(nodes)
    indptr, indices, weights = near = rows.inside(keys, nodes)
    own, clusters = shared.around(nodes, near)

    def with_anchors(values: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """List the values of the nodes, and then what the rest of each cluster adds up to."""
        both = np.zeros(k + len(clusters))
        both[:k], rest = values[places], both[k:]
        if len(totals):
            rest[:] = totals.take(clusters)
            present = np.bincount(own, both[:k])
            rest[: len(present)] -= present
            rest.clip(0, out=rest)
        return both

    limits = own_limits.taken(places).followed_by(held.taken(clusters))
    if len(limits.loads):
        limits = limits._replace(loads=with_anchors(own_limits.loads, shared.loads))
    indptr = np.append(indptr, np.full(len(clusters), indptr[-1]))
    graph = Instance(indptr, indices, weights, with_anchors(sizes, shared.sizes), limits)
    before = k + own
    labels = np.append(before, np.arange(k, graph.n, dtype=np.int32))
    rules = Rules(anchors=len(clusters))
    if movers.split_share is not None:
        rules = rules._replace(holds=holds[places], split_share=movers.split_share)
    move_in_place(graph, labels, np.array([movers.temperature]), movers.salt, rules, None)
    moved = np.flatnonzero(labels[:k] != before)
    targets = labels[moved]
    is_new = (targets < k) | (targets >= graph.n)
    targets[~is_new] = clusters[targets[~is_new] - k]
    targets[is_new] = -1 - np.unique(targets[is_new], return_inverse=True)[1]
    span = 8 * len(movers.awake)
    if movers.temperature > 0 or (indptr[moved + 1] - indptr[moved]).sum() > 2 * span:
        return _Moves(nodes[moved], targets, None)
    return _Moves(nodes[moved], targets, rows.inside(keys, nodes[moved]).indices.copy())


def _renumber_around(
    labels: np.ndarray,
    first: int,
    places: np.ndarray,
    own: np.ndarray,
    indices: np.ndarray,
    table: np.ndarray,
    met: np.ndarray,
) -> int:
    """``table`` is a hash table. Its words hold a cluster plus 1, and its place in ``met``."""
    mask, count = np.uint64(len(table) - 1), 0
    for is_own in (True, False):
        nodes = own if is_own else indices
        # Labels first, in a loop of their own, so that many are on their way from memory at once.
        for i in range(len(nodes)):
            prefetch(labels, nodes[np.uint64(min(i + _AHEAD, len(nodes) - 1))])
            v = nodes[i]
            if not is_own and 0 <= v - first < len(places) and places[v - first] >= 0:
                nodes[i] = -1 - places[v - first]
            else:
                nodes[i] = labels[np.uint32(v)]
        for i in range(len(nodes)):
            ahead = nodes[np.uint64(min(i + _AHEAD // 2, len(nodes) - 1))]
            prefetch(table, (np.uint64(np.uint32(ahead)) * _SPREAD >> np.uint64(32)) & mask)
            cluster = np.int64(nodes[i])
            if cluster < 0:
                nodes[i] = -1 - cluster
                continue
            slot = (np.uint64(cluster) * _SPREAD >> np.uint64(32)) & mask
            while table[slot] != 0 and table[slot] >> 32 != cluster + 1:
                slot = (slot + np.uint64(1)) & mask
            if table[slot] == 0:
                table[slot], met[count] = (cluster + 1) << 32 | count, cluster
                count += 1
            nodes[i] = (table[slot] & 0xFFFFFFFF) + (0 if is_own else len(own))
    return count


def _admit(
    tally: Tally, old: np.ndarray, nodes: np.ndarray, targets: np.ndarray, is_allowed: np.ndarray
) -> None:
    """Allow each move that keeps the limits, after those before it."""
    for i in range(len(nodes)):
        is_allowed[i] = fits(tally, nodes[i], targets[i])
        if is_allowed[i]:
            record_move(tally, nodes[i], old[i], targets[i])
