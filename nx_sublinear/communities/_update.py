"""Updating communities, so that they follow real change and ignore the luck of the search.

Every move must gain something for each old node that it takes along. That alone would not keep the
communities where little has changed, since a new pass with new groups nearly always finds some
gain. So a community is *quiet* unless a single node joins or leaves it, and the groups of a quiet
one must also gain more than chance would explain.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..core import in_order_of_meeting, labels_of_groups
from ..search.memory import (
    GREEDY,
    Deadline,
    Resistance,
    Schedule,
    Searchable,
    draw_salt,
    has_passed,
    search_levels,
    shared_regions,
    take_clusters,
)

#: In typical edge weights. ``lasting.py inertia`` among the benchmarks measures it.
DEFAULT_INERTIA = 0.1
# At the default inertia, a group in a quiet community must gain this many times the square root of
# its weighted degree.
_DOUBT = 2.0
# At the default inertia, a split must gain a share of what a split into equal halves with no edge
# between them would. The first share applies during the search, and is low since single nodes have
# yet to find their side. The second applies to the final gain, in quiet communities.
_SPLIT_SHARE, _QUIET_SPLIT_SHARE = 0.02, 0.2
# A larger inertia would hold the nodes no more firmly, and its sums could overflow.
_MOST_INERTIA = 1e100
# Where no node has moved, an update uses this salt, so that its result depends on no seed.
_SALT = 1
_NODES, _CLUSTERS = Schedule(climbs=False), Schedule(refining=0)
# With a single sweep, the groups straddle a sparse cut, and half of the planted splits are missed.
_GROUPS = Schedule(GREEDY[:0], refining=3)


class Updater(NamedTuple):
    """Updates on one graph. ``strengths`` are the nodes' weighted degrees."""

    graph: Searchable
    strengths: np.ndarray
    inertia: float = DEFAULT_INERTIA
    deadline: Deadline | None = None

    def updated(self, codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Search from the old communities. ``codes`` has that of each node, or -1 if it is new."""
        graph = self.graph
        is_new = (codes < 0) | (np.bincount(codes + 1)[codes + 1] > graph.limits.capacity)
        start = np.where(is_new, codes.max(initial=0) + 1 + np.arange(graph.n), codes)
        # This makes the result independent of the order of the ids.
        start = in_order_of_meeting(start)
        labels = self._searched(start, draw_salt(rng), _NODES, ~is_new)
        is_active = _is_touched(start, labels, is_new)
        salt = draw_salt(rng) if is_active.any() or not self.inertia else _SALT
        return self._settled(self._with_groups_moved(labels, salt, ~is_new, is_active))

    def _with_groups_moved(
        self, labels: np.ndarray, salt: int, is_held: Any = True, is_active: Any = False
    ) -> np.ndarray:
        """Move groups, and undo the splits among quiet communities that end with a small gain."""
        graph, moved = self.graph, self._searched(labels, salt, _GROUPS, is_held, is_active)
        if np.array_equal(moved, labels):
            return labels
        regions = shared_regions(labels, moved)
        before, after = (np.bincount(labels_of_groups(regions, x)) for x in (labels, moved))
        is_quiet = np.bincount(regions, np.broadcast_to(is_active, graph.n)) == 0
        is_judged = is_quiet & (after > before)
        if not is_judged.any():
            return moved
        gains = np.bincount(regions, graph.node_gains(moved) - graph.node_gains(labels))
        halves, sizes = np.zeros(len(gains)), np.bincount(labels, graph.sizes)
        np.maximum.at(halves, labels_of_groups(regions, labels), sizes / 2)
        is_weak = is_judged & (gains < self._scale * _QUIET_SPLIT_SHARE * halves * halves)
        return in_order_of_meeting(take_clusters(moved, labels, is_weak[regions]))

    @property
    def _scale(self) -> float:
        return min(self.inertia, _MOST_INERTIA) / DEFAULT_INERTIA

    def _settled(self, labels: np.ndarray) -> np.ndarray:
        """Split the clusters into connected ones, and move single nodes, until neither changes any.

        After a split, whole clusters move too, so that the fragments find new homes.
        """
        for _ in GREEDY:
            pieces = self.graph.pieces(labels)
            has_split = pieces.max(initial=0) > labels.max(initial=0)
            labels = self._searched(pieces, _SALT, _CLUSTERS if has_split else _NODES, True, True)
            if np.array_equal(labels, pieces):
                return labels
        return self.graph.pieces(labels)

    def _searched(
        self,
        labels: np.ndarray,
        salt: int,
        schedule: Schedule,
        is_held: Any = True,
        is_active: Any = False,
    ) -> np.ndarray:
        """Run one search in levels. Each flag is one bool for all nodes, or an array of them."""
        if has_passed(self.deadline):
            return labels
        scale = self._scale
        holds = np.full(self.graph.n, scale * DEFAULT_INERTIA) * is_held
        with np.errstate(over="ignore"):
            doubts = self.strengths * ((scale * _DOUBT) ** 2 * np.logical_not(is_active))
        return search_levels(
            self.graph,
            labels,
            salt,
            schedule,
            self.deadline,
            Resistance(holds, doubts, scale * _SPLIT_SHARE),
        )


def _is_touched(before: np.ndarray, after: np.ndarray, is_new: np.ndarray) -> np.ndarray:
    """For each node, whether its cluster is another set of nodes than it was, or has a new node."""
    source = np.empty(len(after), np.int64)
    source[after] = before
    is_mixed = np.bincount(after, (source[after] != before) | is_new) > 0
    return is_mixed[after] | (np.bincount(after)[after] != np.bincount(before)[before])
