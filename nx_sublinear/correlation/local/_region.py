"""The rows around some nodes, read along positive edges and must-links."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

from ...core import EdgeList
from ...inputs.access import OutOfQueries, Reader, Row
from ...search.memory import NODE_WORK
from ..problem import SAFE_WEIGHT, Scoring
from ._constraints import LocalConstraints


class Region:
    """The nodes whose rows have been read, each once. It holds a set of must-linked nodes whole."""

    def __init__(self, reader: Reader, scoring: Scoring, constraints: LocalConstraints) -> None:
        self.reader, self.scoring, self.constraints = reader, scoring, constraints
        self.rows: dict[Any, Row] = {}
        #: Those nodes and their neighbours, as far as ``entries`` has listed them.
        self.met: list[Any] = []
        self._numbers: dict[Any, int] = {}
        self._entries = EdgeList(0, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        self._listed = 0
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
            for u in self._positive(v):
                if (first := group(u)[0]) not in met:
                    met.add(first)
                    found.append(first)
                    if len(met) > most:
                        return None
        return found

    def entries(self) -> EdgeList:
        """Return all rows with their scores. Nodes go by their places in ``met``."""
        if nodes := list(islice(self.rows, self._listed, None)):
            rows, numbers = [self.rows[v] for v in nodes], self._numbers
            own = [numbers.setdefault(v, len(numbers)) for v in nodes]
            ends = [numbers.setdefault(u, len(numbers)) for ids, _ in rows for u in ids]
            self.met += reversed(list(islice(reversed(numbers), len(numbers) - len(self.met))))
            starts = np.repeat(own, [len(ids) for ids, _ in rows])
            scores = np.fromiter(chain.from_iterable(row[1] for row in rows), float, len(ends))
            new = EdgeList(len(numbers), starts, np.array(ends, np.int64), scores)
            self._entries = self._entries._replace(n=new.n).joined(new)
            self._listed = len(self.rows)
        return self._entries

    def numbers(self, nodes: Iterable[Any]) -> np.ndarray:
        """Return the places in ``met`` of nodes that have been read."""
        self.entries()
        return np.fromiter(map(self._numbers.__getitem__, nodes), np.int64)

    @property
    def work(self) -> int:
        """A measure of the time that the region has taken."""
        return self.reader.spent + NODE_WORK * len(self.rows)

    def grow(self, nodes: list[Any], relevance: np.ndarray, count: int, most_queries: float) -> int:
        """Read ``count`` more nodes, those first to which most of these nodes' relevance spreads.

        Return how many it has read. That is fewer if no more are in reach, or the reads ran out.
        """
        size, numbers, pulls, start = len(self.rows), self.numbers(nodes), np.zeros(0), 0
        done = self.numbers(self.rows)
        while True:
            pulls = self._spread(numbers, relevance, start, pulls)
            pulls[done] = 0
            pulled, start = np.flatnonzero(pulls), len(self.entries().w)
            wanted = min(size + count - len(self.rows), -(-len(pulled) // 2))
            room = most_queries - self.reader.spent
            if wanted <= 0 or room <= 0:
                return len(self.rows) - size
            wanted = min(wanted, 1 + int(room * len(self.rows) / max(self.reader.spent, 1)))
            batch = pulled[np.argsort(-pulls[pulled], kind="stable")[:wanted]]
            numbers = self.numbers(self.read(map(self.met.__getitem__, batch.tolist())))
            pulls = np.append(pulls, np.zeros(len(self.met) - len(pulls)))
            relevance = np.maximum(pulls[numbers], pulls[batch].min())  # For must-linked nodes.
            done = np.concatenate([done, batch, numbers])

    def _spread(
        self, numbers: np.ndarray, relevance: np.ndarray, start: int, pulls: np.ndarray
    ) -> np.ndarray:
        """Add to ``pulls`` what nodes spread over their positive entries from ``start`` on."""
        entries = self.entries().where(slice(start, None))
        entries = entries._replace(w=self.scoring.weights(entries.w, self.reader.precision))
        n, u, v, w = entries.where(entries.w > 0)
        w = np.ones(len(w)) if self.scoring.missing is None else np.minimum(w, SAFE_WEIGHT)
        amounts = np.bincount(numbers, relevance, n)[u] * (w / np.bincount(u, w, n)[u])
        spread = np.bincount(v, amounts, n).astype(float)
        spread[: len(pulls)] += pulls
        return spread

    def is_closed(self, nodes: Iterable[Any]) -> bool:
        """Whether no positive edge leads from these nodes out of the region."""
        return all(u in self.rows for v in nodes for u in self._positive(v))

    def _positive(self, v: Any) -> list[Any]:
        return self.scoring.positive_ends(*self.rows[v], self.reader.precision)
