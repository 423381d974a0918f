"""Reading a whole matrix: all its edges, the light ones, or the components of the light ones."""

from __future__ import annotations

import math

import numpy as np

from ...core import CSR, EdgeList, connected_components
from ...support.process import cached_property
from ..csr import (
    SelectedEdges,
    Selection,
    ThresholdComponents,
    components_below,
    read_edges,
    read_entries,
)
from ..sources import CsrSource, MatrixSource, WeightRule, symmetric_edges
from ._meter import Meter


class BulkReads:
    """Passes over a matrix. A key is ``sign * weight``. Each pass counts all entries."""

    def __init__(self, source: MatrixSource, rule: WeightRule, meter: Meter) -> None:
        self._source, self._rule, self._meter = source, rule, meter
        self._is_canonical = False
        self._kept: EdgeList | None = None

    @cached_property
    def _matrix(self) -> CsrSource:
        return self._source.as_csr()

    def edges(self, sign: float) -> EdgeList:
        """Return all edges. Their weights are multiplied by ``sign``, which makes them keys."""
        edges, _, self._is_canonical = self._read(Selection(sign))
        return edges

    def rows(self) -> CSR:
        """As ``Reader.rows``. A matrix that holds just its edges, in order, serves as it is."""
        edges, matrix = self.edges(1.0), self._matrix
        count, values = matrix.entry_count, matrix.arrays()[2]
        if matrix.parallel or not self._is_canonical or 2 * len(edges.w) != count:
            return edges.simplified().adjacency()
        weights = np.ones(count) if values is None else values[:count]
        arrays = (matrix.indptr, np.int64), (matrix.indices[:count], np.int32), (weights, float)
        return CSR(*(np.require(array, kind, ["C", "W", "A", "E"]) for array, kind in arrays))

    def light_edges(self, sign: float, limit: float) -> tuple[EdgeList, float]:
        """The edges with a key below the limit, and the largest key of all."""
        edges, highest, self._is_canonical = self._read(Selection(sign, limit))
        if highest < math.inf:
            return edges, highest
        self._kept = edges
        return edges.where(np.flatnonzero(edges.w < limit)), edges.w.max(initial=-math.inf)

    def components_below(self, sign: float, limit: float) -> ThresholdComponents:
        """Return the components of the edges with keys up to ``limit``.

        Call ``light_edges`` first.
        """
        if self._is_canonical:
            self._meter.read_entries(self._source.entry_count)
            return components_below(self._matrix, sign, limit)
        edges = self.edges(sign) if self._kept is None else self._kept
        heavy = np.flatnonzero(edges.w > limit)
        v = edges.v.copy()
        v[heavy] = edges.u[heavy]  # As loops, they join nothing.
        components = connected_components(edges.n, edges.u, v)
        return ThresholdComponents(components, int(components.max()) + 1, edges.where(heavy))

    def some_weights(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw some stored values at random, unchecked, to show how the weights are distributed."""
        if (values := self._matrix.arrays()[2]) is None:
            return np.ones(count)
        self._meter.read_entries(count)
        return values[rng.integers(self._matrix.entry_count, size=count)].astype(float)

    def _read(self, selection: Selection) -> SelectedEdges:
        """Read the selected edges.

        If the two triangles differ only by rounding, read all edges instead.
        """
        self._meter.read_entries(self._source.entry_count)
        if (found := read_edges(self._matrix, self._rule, selection)) is not None:
            return found
        self._meter.read_entries(self._source.entry_count)
        entries = read_entries(self._matrix, self._rule)
        edges = symmetric_edges(entries.where(entries.w != math.inf), self._matrix.nodes)
        return SelectedEdges(edges._replace(w=selection.sign * edges.w), math.inf, False)
