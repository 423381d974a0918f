"""Complete graphs, whose edge weights are the distances."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ....inputs.access import Reader
from ....support.process import scipy
from ._distances import ENTRIES_FOR_SCALE, DistanceRule
from ._space import Space

_ROWS_KEPT = 64


class CompleteGraph(Space):
    """The space of a complete graph.

    Edge weights as distances. ``best`` picks among parallel edges.
    """

    def __init__(self, reader: Reader, best: Callable[[float, float], float]) -> None:
        super().__init__(reader.n, reader.limit)
        self._reader, self._best = reader, best
        # A search comes back to the same few points.
        self._row = functools.lru_cache(_ROWS_KEPT)(self._read_row)
        if reader.entry_count is not None and reader.entry_count < self.n * (self.n - 1):
            raise _incomplete("it has too few edges")
        if reader.source.degree is not None and reader.entry_count is None:
            for v in reader.nodes:
                if reader.degree(v) < self.n - 1:
                    raise _incomplete(f"node {v!r} has too few neighbours")
        self._tally()

    def name(self, v: int) -> Any:
        return self._reader.index.names[v]

    def _tally(self) -> None:
        self.degrees, self.neighbors = self._reader.degrees, self._reader.neighbors

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        reader = self._reader
        node, targets = reader.nodes[v], [reader.nodes[u] for u in others.tolist()]
        is_simple = reader.entry_count in (None, self.n * (self.n - 1))  # No edges are parallel.
        if is_simple and (row := reader.between(node, targets)) is not None:
            reader.distances = self.distances = self.distances + len(others)
            weights = dict(zip(*row))
        else:
            weights = self._row(v)
        reader.check_attribute()
        try:
            return np.array([weights[u] for u in targets], dtype=float)
        except KeyError as missing:
            raise _incomplete(
                f"it has no edge {(self.name(v), reader.index.name(missing.args[0]))}"
            ) from None

    def _read_row(self, v: int) -> dict[Any, float]:
        weights: dict[Any, float] = {}
        for u, w in zip(*self._reader.read_row(self._reader.nodes[v])):
            weights[u] = self._best(w, weights.get(u, w))
        self._tally()
        return weights


class CompleteMatrix(CompleteGraph):
    """A sparse matrix of distances that stores every pair."""

    def __init__(self, reader: Reader, matrix: Any) -> None:
        super().__init__(reader, min)
        count = int(min(ENTRIES_FOR_SCALE, self.n, self.remaining / 16))
        self._rule = DistanceRule(
            super()._lengths(0, np.arange(1, count)) if count else np.zeros(0)
        )
        self.noise = self._rule.noise
        reader.pairs = self.pairs = count
        corner = scipy.sparse.csr_array(matrix)[:count, :count]
        self._rule.check_diagonal(np.arange(count), corner.diagonal())

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        return self._rule.checked(v, others, super()._lengths(v, others))


def _incomplete(cause: str) -> ValueError:
    return ValueError(
        f"a graph given as a metric must be complete, but {cause}. For a sparse graph use "
        "approx_mst_weight or approx_slc_cost; for a graph of points, pass pos="
    )
