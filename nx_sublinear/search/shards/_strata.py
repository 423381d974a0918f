"""Greedy merging in shards, where no one queue can hold all edges.

The gains are cut into *strata*, each from a power of two to the next. The levels of Louvain run on
one stratum after another, so merges are in order to within a factor of about two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..memory import (
    GREEDY,
    POWERS,
    Deadline,
    Rules,
    Searchable,
    draw_salt,
    louvain,
    merge_greedily,
    move_in_place,
)
from ._instance import ShardedInstance

# A level is built once the merges have removed this share of the nodes with edges. They may also
# have gained the second share of what is left, as in a small part of the graph with heavy edges.
_LEAST_SHRINKAGE, _LEAST_GAIN = 0.02, 0.05
# The first stratum has at least so many edges for each node. Fewer would seldom meet.
_FIRST_EDGES = 0.001
# This share of the edges that gain, the lightest, form the last stratum together.
_LAST_SHARE = 0.2
# This share of the nodes enter each stratum first. As in one queue, the sums of edges that they
# create then outrank the single edges. Otherwise many clusters would start where one should grow.
_LEADERS = 0.1
_PASSES = GREEDY[:3]


class _Stratum(NamedTuple):
    #: The least gain of a merge.
    floor: float
    #: About what the edges of this stratum and all later ones gain.
    gain_left: float


@merge_greedily.register(ShardedInstance)
def _merge_in_strata(
    graph: ShardedInstance, rng: np.random.Generator, deadline: Deadline
) -> np.ndarray:
    merger = _Merger(graph, rng, deadline)
    for stratum in _strata(graph):
        merger.merge(stratum)
    return merger.finish()


def _strata(graph: ShardedInstance) -> list[_Stratum]:
    """Return all strata but the last, from the heaviest on."""
    counts = graph.gains_by_power() / 2
    total, few = counts.sum(), _FIRST_EDGES * np.count_nonzero(graph.lengths)
    up_to, from_on = counts.cumsum(), counts[::-1].cumsum()[::-1]
    is_kept = (counts > 0) & (up_to > _LAST_SHARE * total) & (from_on >= few)
    gains_left = (counts * POWERS).cumsum()
    return list(map(_Stratum, POWERS[is_kept], gains_left[is_kept]))[::-1]


class _Merger:
    """A graph that is contracted until it fits in memory. No finer level is kept."""

    def __init__(
        self, graph: ShardedInstance, rng: np.random.Generator, deadline: Deadline
    ) -> None:
        self._rng, self._deadline = rng, deadline
        self._coarse: Searchable = graph.without_limits()
        #: Each node's node in the coarse graph, and the clusters of those.
        self._groups = np.arange(graph.n, dtype=np.int32)
        self._labels = self._groups.copy()

    def merge(self, stratum: _Stratum) -> None:
        """Make the merges that gain at least the stratum's floor."""
        floor = stratum.floor
        self._move(np.where(self._rng.random(self._coarse.n) < _LEADERS, floor, 2 * floor))
        while self._contract(stratum):
            self._move(2 * floor)
        self._move(floor)
        while self._contract(stratum):
            self._move(floor)

    def finish(self) -> np.ndarray:
        """Make the merges that are left, and return a label for each node."""
        if isinstance(self._coarse, ShardedInstance):
            return louvain(self._coarse, self._labels, self._rng, self._deadline)[self._groups]
        return merge_greedily(self._coarse, self._rng, self._deadline)[self._groups]

    def _move(self, least_gains: np.ndarray | float) -> None:
        """Move nodes, unless the graph fits by now."""
        graph, deadline = self._coarse, self._deadline
        if isinstance(graph, ShardedInstance) and not deadline.passed():
            salt, rules = draw_salt(self._rng), Rules(np.full(graph.n, least_gains))
            move_in_place(graph, self._labels, _PASSES, salt, rules, deadline)

    def _contract(self, stratum: _Stratum) -> bool:
        """Build the next level if that is worth a pass, and return whether it was."""
        merges = self._coarse.n - (int(self._labels.max()) + 1)
        has_shrunk = merges > _LEAST_SHRINKAGE * np.count_nonzero(self._coarse.lengths)
        has_gained = merges * stratum.floor > _LEAST_GAIN * stratum.gain_left
        if self._deadline.passed() or not (has_shrunk or has_gained):
            return False
        self._groups, self._coarse = self._labels[self._groups], self._coarse.contract(self._labels)
        self._labels = np.arange(self._coarse.n, dtype=np.int32)
        return True
