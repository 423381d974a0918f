"""Graphs whose rows come many at a time, as from a database."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..checks import listed_weights
from ..tables import array_of
from ._callable import drained, neighbour_error
from ._edge_batch import check_integers
from ._source import GraphSource, RawRow
from ._weights import Weight, check_only_attribute, weighed_row


class BatchSource(GraphSource):
    """The graph of ``from_batches``. It keeps the rows that ``load`` fetched."""

    def __init__(self, n: int, fetch: Callable[[np.ndarray], Any], weight: Weight) -> None:
        self.loaded: dict[int, RawRow] = {}
        self.nodes, self._fetch, self._weight = range(n), fetch, check_only_attribute(weight)

    def row(self, v: int) -> RawRow:
        return weighed_row(self._weight, v, *self.loaded[v])

    def load(self, nodes: np.ndarray) -> int:
        """The nodes must be sorted and distinct. Return the number of entries."""
        sources, targets, weights = _columns(self._fetch(nodes.copy()))
        places = np.minimum(np.searchsorted(nodes, sources), len(nodes) - 1)
        if len(strangers := sources[nodes[places] != sources]):
            raise ValueError(
                f"fetch returned an edge of node {strangers[0]}, which it was not asked for"
            )
        if len(outside := np.flatnonzero((targets < 0) | (targets >= len(self.nodes)))):
            raise neighbour_error(sources[outside[0]], targets[outside[0]], len(self.nodes))
        order = np.lexsort((targets, places))  # So the order of the rows changes no result.
        # The garbage collector stops tracking tuples of numbers. Lists would cost a third more.
        ids, values = tuple(targets[order].tolist()), tuple(listed_weights(weights[order]))
        limits = np.searchsorted(places[order], np.arange(len(nodes) + 1)).tolist()
        for v, (start, stop) in zip(nodes.tolist(), pairwise(limits)):
            self.loaded[v] = ids[start:stop], values[start:stop]
        return len(ids)


def _columns(answer: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    answer = drained(answer)
    try:
        columns = list(answer) or [(), (), ()]  # zip(*rows) gives nothing if there are no rows.
        sources, targets = map(array_of, columns[:2])
        (weights,) = columns[2:]
        weights = np.ones(len(sources)) if weights is None else array_of(weights)
        is_aligned = sources.shape == targets.shape == weights.shape == (len(sources),)
    except (TypeError, ValueError):
        is_aligned = False
    if not is_aligned:
        raise ValueError(
            f"fetch must return (sources, targets, weights) of one length, not {answer!r:.200}"
        )
    for ends in (sources, targets):
        check_integers(ends, "fetch must return integer nodes")
    return sources.astype(np.int64), targets.astype(np.int64), weights
