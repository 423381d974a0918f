"""A block: some records that are solved anew by the search in memory.

The rest of each of their clusters is one node, an *anchor*, which stays where it is. So the gain
of all other records stays as it is, and whatever the block saves, the whole clustering saves.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import EdgeList
from ...search.memory import HUGE_WORK, Deadline
from ..problem import Constraints, Objective, is_overruled
from ..search import labels_in_memory
from ._draft import MOST_PAIRS, Draft

# A block takes no further record once it has read so many pairs for each that it may hold.
_PAIRS_PER_RECORD = 60


class Block:
    """Up to ``size`` records around some ``seeds``. The ``forced`` ones are in it at any price."""

    def __init__(self, draft: Draft, forced: list[int], seeds: list[int], size: int) -> None:
        self._draft, self._size, self._room = draft, size, _PAIRS_PER_RECORD * size
        self._takes_hubs = size > MOST_PAIRS
        #: The place of each record.
        self.places: dict[int, int] = {}
        for v in forced:
            self._add(draft.must_linked(v))
        seeds = [v for v in dict.fromkeys(forced + seeds) if self._open(v)]
        self._open_clusters(seeds)
        for v in seeds:
            self._open_clusters(self._attracting(v))
        self._widen()

    def _add(self, nodes: list[int]) -> None:
        for v in nodes:
            if v not in self.places:
                self.places[v] = len(self.places)
                self._room -= min(len(self._draft.rows[v]), self._room // 2 + 1)

    def _is_full(self) -> bool:
        return len(self.places) >= self._size or self._room <= 0

    def _open(self, v: int) -> bool:
        """Add a record and its must-linked ones, if they fit. Return whether it is in."""
        if v not in self.places and not self._is_full():
            draft, free = self._draft, self._size - len(self.places)
            group = draft.must_linked(v, free)
            if len(group) <= free and (self._takes_hubs or not any(map(draft.is_hub, group))):
                self._add(group)
        return v in self.places

    def _attracting(self, v: int) -> list[int]:
        """Return a record's strongest partner in each cluster, by the clusters' falling pull."""
        draft, row = self._draft, self._draft.rows[v]
        partners = sorted((u for u in row if row[u] > 0), key=row.__getitem__)
        strongest, pulls = {draft.labels[u]: u for u in partners}, draft.pulls([v])
        return [strongest[x] for x in sorted(strongest, key=lambda label: -pulls[label])]

    def _open_clusters(self, nodes: list[int]) -> None:
        """Add these records, and their whole clusters where those fit."""
        draft, seen = self._draft, set()
        for v in nodes:
            if self._is_full():
                return
            self._open(v)
            if (label := draft.labels[v]) not in seen:
                seen.add(label)
                if draft.sizes[label] <= self._size - len(self.places) + 1:
                    for u in draft.members(label):
                        self._open(u)

    def _widen(self) -> None:
        """Fill the room from the clusters that are not whole, the nearest records first."""
        draft, partial = self._draft, self.anchors()
        queue = list(self.places)
        for v in queue:
            if self._is_full():
                return
            if draft.labels[v] in partial:
                near = (u for u in draft.partners(v) if draft.labels[u] in partial)
                queue += [u for u in near if u not in self.places and self._open(u)]

    def anchors(self) -> dict[int, int]:
        """For each cluster that the block holds only a part of, return the size of the rest."""
        counts, sizes = Counter(map(self._draft.labels.__getitem__, self.places)), self._draft.sizes
        return {label: sizes[label] - held for label, held in counts.items() if sizes[label] > held}

    def improve(self, rng: np.random.Generator) -> list[int]:
        """Keep what a fresh search does better. Return the records whose clusters changed."""
        anchors, draft = self.anchors(), self._draft
        objective, old, fresh = self._solve(anchors, rng)
        if np.array_equal(new := objective.crossover(old, fresh), old):
            return []
        owners = dict(zip(new[len(self.places) :].tolist(), anchors))
        old_sizes, new_sizes = Counter(old.tolist()), Counter(new.tolist())
        cells = list(zip(old.tolist(), new.tolist()))
        shared, targets = Counter(cells), {}
        for v, (was, now) in zip(self.places, cells):
            if not old_sizes[was] == shared[was, now] == new_sizes[now]:
                if now not in owners:
                    owners[now] = draft.new_label()
                targets[v] = owners[now]
        draft.move(targets)
        return list(targets)

    def casts_doubt_on(self, ends: list[int], rng: np.random.Generator) -> bool:
        """Whether a larger block may do better by these records.

        That is so if a search without the anchors parts two that share a cluster, or pays far less
        for their pairs. It is also so if a hub has lost most of its partners, which may be hubs.
        """
        ends = [v for v in ends if v in self.places]
        if not self._takes_hubs and any(map(self._is_torn_hub, ends)):
            return True
        if not self.anchors() or not (places := [self.places[v] for v in ends]):
            return False
        objective, old, fresh = self._solve({}, rng)
        if len(set(zip(old[places], fresh[places]))) > len(set(old[places])):
            return True
        _, u, v, w = objective.edges
        _, u, v, w = objective.edges.where(np.isin(u, places) | np.isin(v, places))
        before, after = (abs(w / len(w))[is_overruled(w, x[u] == x[v])].sum() for x in (old, fresh))
        return bool(after < before / 2)

    def _is_torn_hub(self, v: int) -> bool:
        draft = self._draft
        homes = Counter(map(draft.labels.__getitem__, draft.partners(v)))
        return any(count > MOST_PAIRS for label, count in homes.items() if label != draft.labels[v])

    def _solve(
        self, anchors: dict[int, int], rng: np.random.Generator
    ) -> tuple[Objective, np.ndarray, np.ndarray]:
        """Return the objective, the present labels and fresh ones. The anchors come last."""
        draft = self._draft
        anchor_places = {label: len(self.places) + i for i, label in enumerate(anchors)}
        objective = Objective.of(self._edges(anchors, anchor_places), -draft.repulsion)
        constraints = self._constraints(anchor_places)
        old = np.array([*map(draft.labels.__getitem__, self.places), *anchors])
        fresh = labels_in_memory(objective, constraints, None, rng, Deadline(), HUGE_WORK)
        return objective, np.unique(old, return_inverse=True)[1], fresh

    def _edges(self, anchors: dict[int, int], anchor_places: dict[int, int]) -> EdgeList:
        draft, places, repulsion = self._draft, self.places, self._draft.repulsion
        weights: dict[tuple[int, int], float] = defaultdict(float)
        for v, i in places.items():
            for label, size in anchors.items() if repulsion else ():
                weights[i, anchor_places[label]] = -repulsion * size
            for u, weight in draft.rows[v].items():
                if u in places:
                    if i < places[u]:
                        weights[i, places[u]] = weight
                elif draft.labels[u] in anchors:
                    weights[i, anchor_places[draft.labels[u]]] += weight + repulsion
        ends = np.array(list(weights), np.int32).reshape(-1, 2).T.copy()
        w = np.nan_to_num(np.fromiter(weights.values(), float))
        return EdgeList(len(places) + len(anchors), ends[0], ends[1], w)

    def _constraints(self, anchor_places: dict[int, int]) -> Constraints:
        draft, places = self._draft, self.places
        must = [(i, places[u]) for v, i in places.items() for u in draft.musts(v) if u > v]
        apart: list[Iterable[int]] = [anchor_places.values()]
        by_group: dict[Any, list[int]] = defaultdict(list)
        for v, i in places.items():
            barred = draft.barred(v, places, len(places))
            apart += [(i, places[u]) for u in barred if u > v and u in places]
            for label, anchor in anchor_places.items():
                if any(u not in places for u in draft.blockers(v, label)):
                    apart.append((i, anchor))
            if draft.groups[v] is not None:
                by_group[draft.groups[v]].append(i)
        groups = [x for x in map(list, [*apart, *by_group.values()]) if len(x) > 1]
        return Constraints(
            np.array(must, np.int64).reshape(-1, 2).T,
            np.array([i for group in groups for i in group], np.int64),
            np.arange(len(groups)).repeat(list(map(len, groups))),
        )
