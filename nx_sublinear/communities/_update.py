"""Updating communities where the graph has changed, and nowhere else.

Every move must gain something for each old node that it takes along. A node whose edges have
changed may move at once. Groups move only in a *ripe* community, whose changes have added up, since
a new search with new groups nearly always finds some gain by luck.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import compact, in_order_of_meeting, labels_of_groups
from ..search.memory import (
    FIXED,
    GREEDY,
    Deadline,
    Rules,
    Schedule,
    Searchable,
    draw_salt,
    has_passed,
    move_in_place,
    search_levels,
)

#: In typical edge weights. ``lasting.py inertia`` among the benchmarks measures it.
DEFAULT_INERTIA = 0.1
#: An old node counts at least this many changes, and a new one counts its edges. So one leaf alone
#: makes no community ripe.
LEAST_CHANGES = 2
# A community is ripe once its changes reach this share of its nodes' edges.
_RIPE = 0.09
# At the default inertia, a split must gain this share of what a split into equal halves with no
# edge between them would. It is low, since single nodes have yet to find their side.
_SPLIT_SHARE = 0.02
_CLUSTERS = Schedule(refining=0)
# With a single sweep, the groups straddle a sparse cut, and half of the planted splits are missed.
_GROUPS = Schedule(GREEDY[:0], refining=3)


class Updater(NamedTuple):
    """Updates on one graph."""

    graph: Searchable
    inertia: float
    rng: np.random.Generator
    deadline: Deadline | None

    def updated(
        self, codes: np.ndarray, changes: np.ndarray, drift: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Search from the old communities, and return the new ones and each node's new drift.

        ``codes`` has each node's community, or -1 if it is new. ``changes`` counts the changed
        edges among the old nodes, and ``drift`` the earlier ones that no search has seen yet.
        """
        graph, counts = self.graph, np.bincount(codes + 1)
        if counts[1:].max(initial=0) > graph.limits.capacity:
            codes = np.where(counts[codes + 1] > graph.limits.capacity, -1, codes)
        new = np.flatnonzero(codes < 0)
        start, holds = codes.copy(), np.full(graph.n, min(self.inertia, FIXED))
        start[new], holds[new] = len(counts) + np.arange(len(new)), 0
        start, awake = compact(start) if len(counts) + len(new) > graph.n else start, changes > 0
        awake[new] = True
        moved = start.astype(np.int32)
        if awake.any() and not has_passed(self.deadline):
            # A single node is no split, and must gain its whole hold.
            rules = Rules(holds, FIXED, awake=awake)
            move_in_place(graph, moved, GREEDY, draw_salt(self.rng), rules, self.deadline)
        labels, lengths, drift = graph.pieces(moved), graph.lengths, drift + changes
        # A node that is new or has moved brings all its edges to its community.
        arrivals = np.flatnonzero((moved != start) | (codes < 0))
        drift[arrivals] += lengths[arrivals]
        drifts, sizes = np.bincount(labels, drift), np.bincount(labels, lengths)
        homes = labels_of_groups(moved, labels)
        has_split = np.bincount(homes)[homes] > 1
        is_ripe = (has_split | (drifts >= np.maximum(_RIPE * sizes, LEAST_CHANGES))) & (sizes > 0)
        if is_ripe.any():
            drift[is_ripe[labels]] = 0
            labels = self._with_groups_moved(labels, is_ripe, holds)
        return labels, drift

    def _with_groups_moved(
        self, labels: np.ndarray, is_ripe: np.ndarray, holds: np.ndarray
    ) -> np.ndarray:
        """Search the ripe communities. Each other one becomes a single node, which stays."""
        graph, groups, is_open = self.graph, np.arange(self.graph.n), is_ripe[labels]
        if not is_open.all():
            own, is_closed = np.flatnonzero(is_open), ~is_ripe
            groups = (is_closed.cumsum() - 1)[labels]
            groups[own] = np.count_nonzero(is_closed) + np.arange(len(own))
            holds = np.append(np.full(np.count_nonzero(is_closed), FIXED), holds[own])
            graph, labels = graph.contract(groups), labels_of_groups(labels, groups)
        labels = self._searched(graph, labels, _GROUPS, holds)
        # The fragments of a community that has come apart move too, so that they find new homes.
        for _ in GREEDY:
            pieces = graph.pieces(labels)
            if pieces.max() == labels.max():
                break
            labels = self._searched(graph, pieces, _CLUSTERS, holds)
        return in_order_of_meeting(graph.pieces(labels)[groups])

    def _searched(
        self,
        graph: Searchable,
        labels: np.ndarray,
        schedule: Schedule,
        holds: np.ndarray,
    ) -> np.ndarray:
        if has_passed(self.deadline):
            return labels
        rules = Rules(holds, min(self.inertia, FIXED) / DEFAULT_INERTIA * _SPLIT_SHARE)
        return search_levels(graph, labels, draw_salt(self.rng), schedule, self.deadline, rules)
