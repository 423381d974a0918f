"""Nested communities: each one above the cap is searched again, on its own edges.

All communities of a level share one search. In an update, a node starts from the largest of its old
communities that has not been used on a level above, so a community may change its level.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core import compact, labels_of_groups, largest_first
from ..results import EdgeRecord, Previous
from ._digests import Survey
from ._from_edges import CommunitySearch

# Where the cap divides a community, all ways are about equally good, so its old parts stay.
_FIRM = 1e6


class Level(NamedTuple):
    """The communities of one level, the largest first. A node that has none has the label -1."""

    labels: np.ndarray
    seen: Survey


def search_nested(
    search: CommunitySearch, cap: int, earlier: list[Previous], inertia: float, names: np.ndarray
) -> list[Level]:
    n, levels = len(names), list[Level]()
    chains, parents = _Chains(earlier, n), np.zeros(n, np.int64)
    while (is_in := parents >= 0).any():
        search = search.within(parents) if levels else search
        codes, edges = chains.next_start(parents, may_be_whole=not levels)
        labels, drift = _searched(search, codes, edges, inertia, names)
        if levels and (is_whole := _is_undivided(parents, labels)).any():
            # Modularity cannot divide a clique or a star, so the cap does.
            start, capped = np.append(-1, codes[is_whole]), search.capped(is_whole, cap)
            labels[is_whole] = n + _searched(capped, start, None, _FIRM, names)[0][1:]
        labels[is_in] = largest_first(compact(labels[is_in]))
        labels[~is_in] = -1
        levels.append(Level(labels, search.described(labels, drift, names)))
        parents = np.where(is_in & (np.bincount(labels + 1)[labels + 1] > cap), labels, -1)
    return levels


def _searched(
    search: CommunitySearch,
    codes: np.ndarray,
    edges: EdgeRecord | None,
    inertia: float,
    names: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    if (codes < 0).all():
        return search.fresh(), np.zeros(len(codes))
    return search.updated(codes, edges, inertia, names)


def _is_undivided(parents: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each node, whether all nodes of its parent have one label."""
    keys = parents + 1
    others = labels != labels_of_groups(labels, keys)[keys]
    return (np.bincount(keys, others) == 0)[keys] & (parents >= 0)


class _Chains:
    """Each node's old communities from the top down, and how far along them it is."""

    def __init__(self, earlier: list[Previous], n: int) -> None:
        self._codes = np.array([level.codes for level in earlier] or [np.full(n, -1)])
        self._last = ((self._codes >= 0).sum(axis=0) - 1).clip(0)
        self._depths, self._nodes = np.zeros(n, np.int64), np.arange(n)
        records = [level.edges for level in earlier]
        self._records = None
        if records and all(x is not None for x in records):
            self._records = [np.array([x[i] for x in records if x]) for i in (0, 1)]

    def next_start(
        self, parents: np.ndarray, may_be_whole: bool
    ) -> tuple[np.ndarray, EdgeRecord | None]:
        """Return the old communities to start from within these parents, and their digests."""
        while True:
            depths = np.minimum(self._depths, self._last)
            codes = np.where(parents >= 0, self._codes[depths, self._nodes], -1)
            if may_be_whole:
                break
            # If a parent's old nodes have one code, that community is the parent itself.
            is_whole = _is_undivided(np.where(codes >= 0, parents, -1), codes)
            if not (can_go_down := is_whole & (depths < self._last)).any():
                codes[is_whole] = -1
                break
            self._depths += can_go_down
        self._depths += 1
        if self._records is None:
            return codes, None
        digests, inner = (values[depths, self._nodes] for values in self._records)
        return codes, EdgeRecord(digests, inner, np.zeros(0))
