"""The clusters as an update leaves them, in memory, over the tables that it has not yet changed."""

from __future__ import annotations

import itertools
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ._tables import Tables

#: A record with more pairs than this is a *hub*. Its row is read only if there is no way around it.
MOST_PAIRS = 400
# What was read is forgotten once it has so many entries.
_MOST_CACHED = 100_000
# The labels of clusters that a draft makes lie above all keys.
_FIRST_UNUSED = 2**62


def label_of_new(v: int) -> int:
    """A new record starts alone, under a label below 0. This function is its own inverse."""
    return -1 - v


class _Cache(dict[int, Any]):
    def __init__(self, look_up: Callable[[int], Any]) -> None:
        self._look_up = look_up

    def __missing__(self, key: int) -> Any:
        self[key] = value = self._look_up(key)
        return value


class Draft:
    """Each record has a *label*: the key of its stored cluster, until it moves."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.repulsion = tables, abs(tables.state.missing)
        draft = weakref.proxy(self)  # In a cycle, all that it has read would wait for a collection.
        self.labels: dict[int, int] = _Cache(lambda v: tables.record(v)[1])
        self.sizes: dict[int, int] = _Cache(lambda label: draft.stored_size(label))
        #: For each record: its group of ``one_per``, and the weight of each of its pairs.
        self.groups: dict[int, Any] = _Cache(lambda v: tables.record(v)[2])
        self.rows: dict[int, dict[int, float]] = _Cache(lambda v: draft.read_row(v))
        self.degrees: dict[int, int] = _Cache(lambda v: tables.degree(v, MOST_PAIRS + 1))
        self._musts: dict[int, list[int]] = _Cache(lambda v: tables.links(v, True))
        self._cannots: dict[int, list[int]] = _Cache(
            lambda v: tables.links(v, False, MOST_PAIRS + 1)
        )
        self._has_links = bool(tables.rows("SELECT 1 FROM links LIMIT 1"))
        #: The stored label of each record that has moved, and who has moved to each label.
        self.origins: dict[int, int] = {}
        self._arrivals: dict[int, dict[int, None]] = defaultdict(dict)
        self._unused = itertools.count(_FIRST_UNUSED)
        #: If a cluster has come apart, each of its parts holds one of these records.
        self.loose_ends: set[int] = set()
        self._imagined: dict[int, dict[int, float]] = {}
        self._cached = 0

    def imagine(self, weights: dict[int, float], group: Any) -> int:
        """Add a record that the tables do not have, and return its key."""
        v = self.tables.next_key("records")
        self._imagined[v] = weights
        self.labels[v] = self.origins[v] = label_of_new(v)
        self.rows[v], self.groups[v], self.degrees[v] = weights, group, len(weights)
        self._arrivals[label_of_new(v)][v] = None
        for u in weights:
            self.degrees[u] += 1
        return v

    def stored_size(self, label: int) -> int:
        return self.tables.cluster(label)[1] if 0 <= label < _FIRST_UNUSED else int(label < 0)

    def read_row(self, v: int) -> dict[int, float]:
        row, weigh, note = {}, self.tables.state.scoring.weight, self.labels.setdefault
        for u, score, cluster in self.tables.row(v):
            row[u] = weigh(score)
            note(u, cluster)
        row.update((u, weights[v]) for u, weights in self._imagined.items() if v in weights)
        self._cached += len(row) + 1
        return row

    def trim(self) -> None:
        """Keep the memory small. No caller may be in a loop over one of the caches."""
        if self._cached > _MOST_CACHED:
            moved = {v: self.labels[v] for v in self.origins}
            for cache in (self.labels, self.rows, self._musts, self._cannots):
                cache.clear()
            self.labels.update(moved)
            self.rows.update(self._imagined)
            self._cached = 0

    def weight(self, u: int, v: int) -> float | None:
        """Look up one pair, without reading the row of ``v``."""
        if u in self.rows:
            return self.rows[u].get(v)
        score = self.tables.score(u, v)
        return None if score is None else self.tables.state.scoring.weight(score)

    def is_hub(self, v: int) -> bool:
        return self.degrees[v] > MOST_PAIRS

    def musts(self, v: int) -> list[int]:
        """Return the other ends of a record's must-links."""
        return self._musts[v] if self._has_links else []

    def barred(self, v: int, others: Iterable[int], count: int) -> list[int]:
        """Return records that have a cannot-link with ``v``: at least those among ``others``.

        It reads the record's cannot-links or looks up the ``count`` others, whichever are fewer.
        """
        found = self._cannots[v] if self._has_links else []
        if len(found) > MOST_PAIRS and len(found := self.tables.links(v, False, count + 1)) > count:
            return [u for u in others if self.tables.has_link(u, v, False)]
        return found

    def must_linked(self, v: int, most: int = -1) -> list[int]:
        """Return the records that must share a cluster with ``v``, or over ``most`` of them."""
        found, seen = [v], {v}
        for member in found if self._has_links else ():
            if most < 0 or len(found) <= most:
                ends = self.musts(member) if most < 0 else self.tables.links(member, True, most + 1)
                found += (new := [u for u in ends if u not in seen])
                seen.update(new)
        return found

    def partners(self, v: int) -> list[int]:
        """Return the other ends of a record's positive pairs and must-links."""
        return [u for u, weight in self.rows[v].items() if weight > 0] + self.musts(v)

    def members(self, label: int, most: int = -1) -> Iterator[int]:
        """Yield a cluster's records. With ``most``, it may stop after so many that never moved."""
        yield from list(self._arrivals.get(label, ()))
        if label < 0:
            stored = [label_of_new(label)]
        else:
            stored = self.tables.members(label, -1 if most < 0 else most + len(self.origins))
        yield from (v for v in stored if v not in self.origins)

    def blockers(self, v: int, label: int) -> list[int]:
        """Return the records of a cluster that a constraint keeps apart from ``v``."""
        found = self.barred(v, self.members(label), self.sizes[label])
        if (group := self.groups[v]) is not None:
            arrived = (u for u in self._arrivals.get(label, ()) if self.groups[u] == group)
            found = [*found, *self.tables.holders(label, group), *arrived]
        return [u for u in dict.fromkeys(found) if u != v and self.labels[u] == label]

    def pulls(self, nodes: Iterable[int]) -> dict[int, float]:
        """For each cluster that these records have pairs with, what they gain by being in it.

        For their own cluster, that counts the pairs among them twice.
        """
        pulls: dict[int, float] = defaultdict(float)
        labels, repulsion, nodes = self.labels, self.repulsion, list(nodes)
        for v in nodes:
            for u, weight in self.rows[v].items():
                pulls[labels[u]] += weight + repulsion
        own = labels[nodes[0]]
        for label in pulls if repulsion else ():
            pulls[label] -= repulsion * len(nodes) * (self.sizes[label] - (label == own))
        return pulls

    def new_label(self) -> int:
        return next(self._unused)

    def move(self, targets: dict[int, int]) -> None:
        """Give records other labels, and note whom they leave behind."""
        labels, sizes = self.labels, self.sizes
        left = {v: labels[v] for v, label in targets.items() if labels[v] != label}
        for v, old in left.items():
            sizes[old] -= 1
            sizes[targets[v]] += 1
            self.origins.setdefault(v, old)
            self._arrivals[old].pop(v, None)
            self._arrivals[targets[v]][v], labels[v] = None, targets[v]
        for v, old in left.items():
            if sizes[old]:
                self.loose_ends.update(u for u in self.partners(v) if labels[u] == old)
