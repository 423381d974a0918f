"""What a cluster may hold."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core import compact
from ...support.jit import compiled, inlined, jitable

_FREE = -1
# Odd multipliers that spread the keys over the hash table, and are too small to overflow.
_GROUP_STEP, _CLUSTER_STEP = 0x4F1BBCDD, 0x6A09E667


class ClusterLimits(NamedTuple):
    """What a cluster may hold. Empty arrays set no limit.

    An *exclusion group* is a set of nodes of which a cluster holds at most one.
    """

    #: The loads of a cluster's nodes add up to at most the capacity.
    loads: np.ndarray = np.zeros(0)
    capacity: float = math.inf
    #: Node v is in the groups ``exclusion_groups[starts[v]:starts[v + 1]]``.
    starts: np.ndarray = np.zeros(0, np.int64)
    exclusion_groups: np.ndarray = np.zeros(0, np.int64)

    @classmethod
    def of_exclusion_groups(
        cls, n: int, members: np.ndarray, exclusion_groups: np.ndarray
    ) -> ClusterLimits:
        if len(exclusion_groups) == 0:
            return cls()
        starts = np.append(0, np.bincount(members, minlength=n).cumsum())
        return cls(
            starts=starts,
            exclusion_groups=exclusion_groups[np.argsort(members, kind="stable")].astype(np.int64),
        )

    @property
    def any(self) -> bool:
        return len(self.loads) + len(self.exclusion_groups) > 0

    @property
    def members(self) -> np.ndarray:
        """The node that each entry of ``exclusion_groups`` belongs to."""
        counts = np.diff(self.starts)
        return np.repeat(np.arange(len(counts)), counts)

    def contract(self, labels: np.ndarray, count: int) -> ClusterLimits:
        """Return the limits with each of ``count`` clusters as one node.

        The clusters must obey them.
        """
        if not self.any:
            return self
        limits = ClusterLimits.of_exclusion_groups(
            count, labels[self.members], self.exclusion_groups
        )
        return limits._replace(loads=self._cluster_loads(labels, count), capacity=self.capacity)

    def taken(self, nodes: np.ndarray) -> ClusterLimits:
        """Return the limits for these nodes. One past the end of ``starts`` is in no group."""
        limits = ClusterLimits(self.loads[nodes] if len(self.loads) else self.loads, self.capacity)
        if not len(self.starts):
            return limits
        firsts = self.starts.take(nodes, mode="clip")
        counts = self.starts.take(nodes + 1, mode="clip") - firsts
        starts = np.append(0, counts.cumsum())
        places = np.arange(starts[-1]) + (firsts - starts[:-1]).repeat(counts)
        return limits._replace(starts=starts, exclusion_groups=self.exclusion_groups[places])

    def followed_by(self, other: ClusterLimits) -> ClusterLimits:
        """Add the exclusion groups of further nodes, and number all groups anew."""
        if not len(self.exclusion_groups):
            return ClusterLimits(self.loads, self.capacity)
        starts = np.append(self.starts, self.starts[-1] + other.starts[1:])
        both = np.append(self.exclusion_groups, other.exclusion_groups)
        return self._replace(starts=starts, exclusion_groups=np.unique(both, False, True)[1])

    def separate_clashes(self, labels: np.ndarray, strengths: np.ndarray) -> np.ndarray:
        """Where a cluster holds several members of one exclusion group, only the strongest stays.

        The others each become a cluster of their own.
        """
        order = np.argsort(-strengths[self.members], kind="stable")
        members = self.members[order]
        keys = self.exclusion_groups[order] << 32 | labels[members]
        firsts = np.unique(keys, return_index=True)[1]
        clashing, labels = np.delete(members, firsts), labels.copy()
        labels[clashing] = len(labels) + clashing
        return compact(labels)

    def tally(self, labels: np.ndarray, room: int = 0) -> Tally | None:
        """Count what each cluster holds, or return None if there are no limits.

        The tally has space for ``room`` clusters, or for one for each node if that is more. A
        kernel that gets None is compiled without its code for limits, in a third of the time.
        """
        if not self.any:
            return None
        keys = np.full(1 << (6 * len(self.exclusion_groups)).bit_length(), _FREE)
        if len(self.exclusion_groups):
            compiled(_add_all)(keys, self.exclusion_groups << 32 | labels[self.members])
        return Tally(self, self._cluster_loads(labels, max(room, len(labels))), keys, self.flags())

    def flags(self) -> np.ndarray:
        """Return a flag for each exclusion group, all clear."""
        return np.zeros(self.exclusion_groups.max(initial=-1) + 1, bool)

    def _cluster_loads(self, labels: np.ndarray, count: int) -> np.ndarray:
        return np.bincount(labels, self.loads, count) if len(self.loads) else self.loads


class Tally(NamedTuple):
    """What the clusters hold: their loads, and a hash table of (exclusion group, cluster)."""

    limits: ClusterLimits
    loads: np.ndarray
    keys: np.ndarray
    #: Scratch for ``bar_clashes``.
    flags: np.ndarray


@inlined
def exclusions_of(limits: ClusterLimits, v: int) -> range:
    """Return the places in ``limits.exclusion_groups`` that belong to node v."""
    return (
        range(limits.starts[v], limits.starts[v + 1]) if len(limits.exclusion_groups) else range(0)
    )


@inlined
def fits(tally: Tally, v: int, c: Any) -> bool:
    """Whether the node may join the cluster, which it is not in."""
    limits = tally.limits
    allowed = len(limits.loads) == 0 or limits.loads[v] + tally.loads[c] <= limits.capacity
    for i in exclusions_of(limits, v):
        if not allowed:
            break
        allowed = tally.keys[_slot(tally.keys, limits.exclusion_groups[i] << 32 | c)] == _FREE
    return allowed


@inlined
def record_move(tally: Tally, v: int, old: Any, new: Any) -> None:
    """Note that the node has moved."""
    limits = tally.limits
    if len(limits.loads):
        tally.loads[old] -= limits.loads[v]
        tally.loads[new] += limits.loads[v]
    for i in exclusions_of(limits, v):
        _remove(tally.keys, limits.exclusion_groups[i] << 32 | old)
        key = limits.exclusion_groups[i] << 32 | new
        tally.keys[_slot(tally.keys, key)] = key


@inlined
def _slot(keys: np.ndarray, key: int) -> int:
    """Return the slot of the hash table that holds the key, or the free one that it would take."""
    slot = ((key >> 32) * _GROUP_STEP + (key & 0xFFFFFFFF) * _CLUSTER_STEP) >> 8 & (len(keys) - 1)
    while keys[slot] != _FREE and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@jitable
def _remove(keys: np.ndarray, key: int) -> None:
    """Delete a key from the hash table.

    The keys after it are inserted again, so that none lies behind a gap.
    """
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
def mark_exclusions(limits: ClusterLimits, v: int, held: np.ndarray, is_held: bool) -> None:
    """Set or clear the flags of the node's exclusion groups.

    Where one cluster grows at a time, these flags can replace the tally.
    """
    for i in exclusions_of(limits, v):
        held[limits.exclusion_groups[i]] = is_held


@inlined
def is_excluded(limits: ClusterLimits, v: int, held: np.ndarray) -> bool:
    found = False
    for i in exclusions_of(limits, v):
        found |= held[limits.exclusion_groups[i]]
    return found


@jitable
def bar_clashes(tally: Tally, labels: np.ndarray, v: int, links: np.ndarray) -> None:
    """Set the node's links to -inf for the other clusters that its exclusion groups bar."""
    mark_exclusions(tally.limits, v, tally.flags, True)
    for u in range(len(labels)):
        c = labels[u]
        if c != labels[v] and links[c] != 0 and is_excluded(tally.limits, u, tally.flags):
            links[c] = -math.inf
    mark_exclusions(tally.limits, v, tally.flags, False)


@inlined
def is_hub(limits: ClusterLimits, v: int, candidates: int) -> bool:
    """Whether ``bar_clashes`` is quicker than a call of ``fits`` for each candidate cluster."""
    whole = len(limits.starts) + len(limits.exclusion_groups)
    return whole > 0 and (limits.starts[v + 1] - limits.starts[v]) * candidates > 4 * whole
