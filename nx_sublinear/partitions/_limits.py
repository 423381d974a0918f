"""What a cluster may hold."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..graphs import compact
from ..jit import borrowed, compiled, inlined, jitable

_FREE = -1
# Odd steps that spread the keys over the table, and whose products do not overflow.
_TAG_STEP, _CLUSTER_STEP = 0x4F1BBCDD, 0x6A09E667


class ClusterLimits(NamedTuple):
    """The loads and tags that limit what a cluster may hold. Empty arrays set no limit."""

    #: The loads of a cluster's nodes add up to at most the capacity.
    loads: np.ndarray = np.zeros(0)
    capacity: float = math.inf
    #: Node v bears ``tags[starts[v]:starts[v + 1]]``, and no two in a cluster bear the same one.
    starts: np.ndarray = np.zeros(0, np.int64)
    tags: np.ndarray = np.zeros(0, np.int64)

    @classmethod
    def of_tags(cls, n: int, bearers: np.ndarray, tags: np.ndarray) -> ClusterLimits:
        if len(tags) == 0:
            return cls()
        starts = np.append(0, np.bincount(bearers, minlength=n).cumsum())
        return cls(starts=starts, tags=tags[np.argsort(bearers, kind="stable")].astype(np.int64))

    @property
    def bearers(self) -> np.ndarray:
        """The node of each of ``tags``."""
        counts = np.diff(self.starts)
        return np.repeat(np.arange(len(counts)), counts)

    def contract(self, labels: np.ndarray, count: int) -> ClusterLimits:
        """For ``count`` clusters as nodes. They must keep the limits."""
        tagged = ClusterLimits.of_tags(count, labels[self.bearers], self.tags)
        return tagged._replace(loads=self._cluster_loads(labels, count), capacity=self.capacity)

    def separate_clashes(self, labels: np.ndarray, ties: np.ndarray) -> np.ndarray:
        """Of the nodes in a cluster that bear one tag, all but that of most ``ties`` go alone."""
        order = np.argsort(-ties[self.bearers], kind="stable")
        bearers = self.bearers[order]
        firsts = np.unique(self.tags[order] << 32 | labels[bearers], return_index=True)[1]
        clashing, labels = np.delete(bearers, firsts), labels.copy()
        labels[clashing] = len(labels) + clashing
        return compact(labels)

    def tally(self, labels: np.ndarray) -> Tally:
        keys = np.full(1 << (6 * len(self.tags)).bit_length(), _FREE)
        if len(self.tags):
            compiled(_add_all)(keys, self.tags << 32 | labels[self.bearers])
        return Tally(self._cluster_loads(labels, len(labels)), keys)

    def _cluster_loads(self, labels: np.ndarray, count: int) -> np.ndarray:
        return np.bincount(labels, self.loads, count) if len(self.loads) else self.loads


class Tally(NamedTuple):
    """What the clusters hold: their loads, and a hash table of (tag, cluster)."""

    loads: np.ndarray
    keys: np.ndarray


@inlined
def borrow(limits: ClusterLimits, tally: Tally) -> tuple[ClusterLimits, Tally]:
    """For an inner loop, in which counting references would take most of the time."""
    loads, capacity, starts, tags = limits
    limits = ClusterLimits(borrowed(loads), capacity, borrowed(starts), borrowed(tags))
    return limits, Tally(borrowed(tally.loads), borrowed(tally.keys))


@inlined
def tags_of(limits: ClusterLimits, v: int) -> range:
    """The places of a node's tags."""
    return range(limits.starts[v], limits.starts[v + 1]) if len(limits.tags) else range(0)


@inlined
def fits(limits: ClusterLimits, tally: Tally, v: int, c: Any) -> bool:
    """Whether the node may join the cluster, which it is not in."""
    allowed = len(limits.loads) == 0 or limits.loads[v] + tally.loads[c] <= limits.capacity
    for i in tags_of(limits, v):
        if not allowed:
            break
        allowed = tally.keys[_slot(tally.keys, limits.tags[i] << 32 | c)] == _FREE
    return allowed


@inlined
def record_move(limits: ClusterLimits, tally: Tally, v: int, old: Any, new: Any) -> None:
    """Note that the node has moved."""
    if len(limits.loads):
        tally.loads[old] -= limits.loads[v]
        tally.loads[new] += limits.loads[v]
    for i in tags_of(limits, v):
        _remove(tally.keys, limits.tags[i] << 32 | old)
        key = limits.tags[i] << 32 | new
        tally.keys[_slot(tally.keys, key)] = key


@inlined
def _slot(keys: np.ndarray, key: int) -> int:
    """Where the key is, or would go."""
    slot = ((key >> 32) * _TAG_STEP + (key & 0xFFFFFFFF) * _CLUSTER_STEP) >> 8 & (len(keys) - 1)
    while keys[slot] != _FREE and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@jitable
def _remove(keys: np.ndarray, key: int) -> None:
    """The keys that follow go in again, so that none lies behind a gap."""
    slot = _slot(keys, key)
    keys[slot] = _FREE
    while keys[(slot + 1) & (len(keys) - 1)] != _FREE:
        slot = (slot + 1) & (len(keys) - 1)
        key, keys[slot] = keys[slot], _FREE
        keys[_slot(keys, key)] = key


def _add_all(keys: np.ndarray, new: np.ndarray) -> None:
    for key in new:
        keys[_slot(keys, key)] = key


@inlined
def hold_tags(limits: ClusterLimits, v: int, held: np.ndarray, is_held: bool) -> None:
    """Where one cluster grows at a time, a flag for each tag is all the tally that it needs."""
    for i in tags_of(limits, v):
        held[limits.tags[i]] = is_held


@inlined
def has_held_tag(limits: ClusterLimits, v: int, held: np.ndarray) -> bool:
    found = False
    for i in tags_of(limits, v):
        found |= held[limits.tags[i]]
    return found


@inlined
def is_hub(limits: ClusterLimits, v: int, candidates: int) -> bool:
    """Whether ``fits`` would take longer for so many clusters than ``bar_clashes`` does."""
    return len(tags_of(limits, v)) * candidates > 4 * (len(limits.starts) + len(limits.tags))


@jitable
def bar_clashes(limits: ClusterLimits, labels: np.ndarray, v: int, links: np.ndarray) -> None:
    """Turn the node's links to other clusters into -inf where those hold one of its tags."""
    held = np.zeros(limits.tags.max() + 1, np.bool_)
    hold_tags(limits, v, held, True)
    for u in range(len(labels)):
        if labels[u] != labels[v] and links[labels[u]] != 0 and has_held_tag(limits, u, held):
            links[labels[u]] = -math.inf
