"""The rows around some nodes, read along positive edges and must-links."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

from ...access import OutOfQueries, Reader, Row
from ..problem import Scoring
from ._constraints import LocalConstraints


class Region:
    """The nodes whose rows have been read, each once. It holds a set of must-linked nodes whole."""

    def __init__(self, reader: Reader, scoring: Scoring, constraints: LocalConstraints) -> None:
        self.reader, self.scoring, self.constraints = reader, scoring, constraints
        self.rows: dict[Any, Row] = {}
        #: For each of those, its positive edges.
        self.positive: dict[Any, dict[Any, float]] = {}
        #: The nodes whose rows would pass ``max_queries``.
        self.too_long: set[Any] = set()

    def read(self, nodes: Iterable[Any]) -> list[Any]:
        """Read these nodes and their must-linked ones, in one batch. Return those that are new."""
        reader, new = self.reader, list[Any]()
        groups = map(self.constraints.group, nodes)
        unread = {x[0]: x for x in groups if x[0] not in self.rows and x[0] not in self.too_long}
        with suppress(OutOfQueries):
            reader.will_read(chain.from_iterable(unread.values()))
        for group in unread.values():
            try:
                self.rows.update([(v, reader.read_row(v)) for v in group])
                new += group
            except OutOfQueries:
                self.too_long.update(group)
        self.positive.update(
            (v, self.scoring.positive_edges(*self.rows[v], reader.precision)) for v in new
        )
        return new

    def read_components(self, nodes: list[Any], most: float) -> list[Any]:
        """Search from all nodes in step, so that a layer is one batch.

        A search ends once it has met over ``most`` sets of must-linked nodes. Return the nodes
        whose components were not read whole.
        """
        group, unfinished = self.constraints.group, []
        searches = [(v, {group(v)[0]}, [v]) for v in nodes]
        while searches:
            self.read(u for _, _, layer in searches for u in layer)
            going_on = []
            for v, met, layer in searches:
                if (layer := self._next_layer(met, layer, most)) is None:
                    unfinished.append(v)
                elif layer:
                    going_on.append((v, met, layer))
            searches = going_on
        return unfinished

    def _next_layer(self, met: set[Any], layer: list[Any], most: float) -> Any:
        group, found = self.constraints.group, []
        for v in chain.from_iterable(map(group, layer)):
            if v in self.too_long:
                return None
            for u in self.positive[v]:
                if (first := group(u)[0]) not in met:
                    met.add(first)
                    found.append(first)
                    if len(met) > most:
                        return None
        return found

    def grow(self, relevance: dict[Any, float], count: int, most_queries: float) -> bool:
        """Read up to ``count`` more nodes, those first to which the most relevance would spread.

        Return False if there was none to read.
        """
        pulls: dict[Any, float] = {}
        size = len(self.rows)
        while True:
            self._spread(relevance, pulls)
            wanted = min(size + count - len(self.rows), -(-len(pulls) // 2))
            room = most_queries - self.reader.spent
            if wanted <= 0 or room <= 0:
                return len(self.rows) > size
            wanted = min(wanted, 1 + int(room * len(self.rows) / max(self.reader.spent, 1)))
            batch = {v: pulls.pop(v) for v in heapq.nlargest(wanted, pulls, pulls.__getitem__)}
            least = min(batch.values())
            relevance = {v: batch.get(v) or pulls.pop(v, least) for v in self.read(batch)}

    def _spread(self, relevance: dict[Any, float], pulls: dict[Any, float]) -> None:
        """Spread each node's relevance over its positive edges, and add it up at unread ends."""
        for v, amount in relevance.items():
            strength = sum(self.positive[v].values())
            for u, weight in self.positive[v].items():
                if u not in self.rows and u not in self.too_long:
                    pulls[u] = pulls.get(u, 0.0) + amount * (weight / strength)

    def is_closed(self, nodes: Iterable[Any]) -> bool:
        """Whether no positive edge leads from these nodes out of the region."""
        return all(self.positive[v].keys() <= self.rows.keys() for v in nodes)
