"""Graphs whose rows come many at a time, as from a database."""

from __future__ import annotations

import sys
from abc import abstractmethod
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...support.checks import is_missing, listed, listed_weights
from ...support.process import cached_property
from ..tables import array_of, ids_of, is_column, numbered, sorted_ids
from ._callable import drained, neighbour_error
from ._edge_batch import check_integers
from ._source import GraphSource, RawRow
from ._weights import Weight, check_only_attribute, weighed_row


class BatchSource(GraphSource):
    """The graph of ``from_batches``. It keeps the rows that ``load`` fetched."""

    def __init__(
        self, fetch: Callable[[np.ndarray], Any], weight: Weight, batch_size: int | None = None
    ) -> None:
        self.loaded: dict[Any, RawRow] = {}
        self.batch_size = batch_size or sys.maxsize
        self._fetch, self._weight = fetch, check_only_attribute(weight)

    def row(self, v: Any) -> RawRow:
        return weighed_row(self._weight, v, *self.loaded[v])

    def load(self, nodes: list[Any]) -> int:
        """Fetch the rows of sorted, distinct nodes, and return the number of their entries."""
        sources, targets, weights = _columns(self._fetch(_as_array(nodes)))
        places, targets, ranks = self._locate(nodes, sources, targets)
        if (places < 0).any():
            raise ValueError(
                f"fetch returned an edge of node {ids_of(sources)[places.argmin()]!r}, which it "
                f"was not asked for. It was asked for nodes such as {nodes[0]!r}"
            )
        order = np.lexsort((ranks, places))  # So the order of the rows changes no result.
        # The garbage collector stops tracking tuples of numbers. Lists would cost a third more.
        ids, values = tuple(targets[order].tolist()), tuple(listed_weights(weights[order]))
        limits = np.searchsorted(places[order], np.arange(len(nodes) + 1)).tolist()
        for v, (start, stop) in zip(nodes, pairwise(limits)):
            self.loaded[v] = ids[start:stop], values[start:stop]
        return len(ids)

    @abstractmethod
    def _locate(self, nodes: list[Any], sources: Any, targets: Any) -> tuple[np.ndarray, ...]:
        """Each source's place in ``nodes`` or -1, the checked targets, and keys that sort them."""


class NumberedBatches(BatchSource):
    """Batches of rows of the nodes 0 to n - 1."""

    def __init__(
        self,
        n: int,
        fetch: Callable[[np.ndarray], Any],
        weight: Weight,
        batch_size: int | None = None,
    ) -> None:
        super().__init__(fetch, weight, batch_size)
        self.nodes, self.renumbers_nodes = range(n), True

    def _locate(self, nodes: list[Any], sources: Any, targets: Any) -> tuple[np.ndarray, ...]:
        sources, targets, asked = array_of(sources), array_of(targets), np.array(nodes)
        for ends in (sources, targets):
            check_integers(ends, "with a number of nodes, fetch must return integer nodes")
        sources, targets = sources.astype(np.int64), targets.astype(np.int64)
        if len(outside := np.flatnonzero((targets < 0) | (targets >= len(self.nodes)))):
            raise neighbour_error(sources[outside[0]], targets[outside[0]], len(self.nodes))
        places = np.minimum(np.searchsorted(asked, sources), len(nodes) - 1)
        return np.where(asked[places] == sources, places, -1), targets, targets


class NamedBatches(BatchSource):
    """Batches of rows with a database's own ids. Any id is a node, and they stand as in a table."""

    sort_nodes = staticmethod(sorted_ids)

    @cached_property
    def nodes(self) -> Sequence[Any]:  # type: ignore[override]
        raise ValueError(
            "this needs to know all nodes, and from_batches(None, fetch) does not: it serves "
            "local_community, and local_correlation_clustering with one_per by id. Number the "
            "nodes from 0 and pass their count, or copy the edges with GraphOracle.from_edges"
        )

    def contains_node(self, v: Any) -> bool:
        return not is_missing(v)

    def _locate(self, nodes: list[Any], sources: Any, targets: Any) -> tuple[np.ndarray, ...]:
        try:
            (codes, asked), (ends, ids) = numbered(sources, "sources"), numbered(targets, "targets")
        except ValueError as error:
            raise ValueError(f"in the answer of fetch, {error}") from None
        ids, known = listed(ids), {v: place for place, v in enumerate(nodes)}
        places = np.array([known.get(v, -1) for v in listed(asked)], np.int64)
        ranks = {v: rank for rank, v in enumerate(sorted_ids(ids))}
        keys = np.array([ranks[v] for v in ids], np.int64)
        return places[codes], np.fromiter(ids, object, len(ids))[ends], keys[ends]


def _as_array(nodes: list[Any]) -> np.ndarray:
    """Of int64 if that holds the nodes, and else of the objects themselves."""
    if set(map(type, nodes)) == {int} and -(2**63) <= nodes[0] <= nodes[-1] < 2**63:
        return np.array(nodes, np.int64)
    return np.fromiter(nodes, object, len(nodes))


def _columns(answer: Any) -> tuple[Any, Any, np.ndarray]:
    answer = drained(answer)
    try:
        # zip(*rows) gives nothing if there are no rows.
        sources, targets, weights = list(answer) or [(), (), ()]
        weights = np.ones(len(sources)) if weights is None else array_of(weights)
        is_aligned = is_column(sources) and is_column(targets)
        is_aligned = is_aligned and weights.shape == (len(sources),) == (len(targets),)
    except (TypeError, ValueError):
        is_aligned = False
    if not is_aligned:
        raise ValueError(
            f"fetch must return (sources, targets, weights) of one length, not {answer!r:.200}"
        )
    return sources, targets, weights
