"""Reading a whole matrix: all its edges, or those at either extreme of their keys."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..csr import HighTail, LowTail, block_of, skim, split, sweep, tidied
from ..graphs import EdgeList, connected_components
from ..jit import Workload
from ..sources import SYMMETRY_TOLERANCE, CsrSource, MatrixSource, WeightRule, check_symmetric
from ._meter import Meter

# What a pass takes for an entry without the compiler.
_SECONDS_PER_ENTRY = 3e-8


class BulkReads:
    """A key is ``sign * weight``. Each pass counts all entries on the meter."""

    def __init__(
        self, source: MatrixSource, rule: WeightRule, meter: Meter, workload: Workload
    ) -> None:
        self._source, self._rule, self._meter, self._workload = source, rule, meter, workload
        self._is_tidy = False
        self._kept: EdgeList | None = None

    @cached_property
    def _matrix(self) -> CsrSource:
        return self._source.as_csr()

    def edges(self, sign: float) -> EdgeList:
        """With keys for weights."""
        self._count_pass()
        if (edges := sweep(self._matrix, self._rule, sign, self._compiles())) is None:
            self._count_pass()
            edges = self._nearly_symmetric_edges()
            edges = edges._replace(w=sign * edges.w)
        return edges

    def low_tail(self, sign: float, limit: float) -> LowTail:
        if self._compiles() and (found := skim(self._matrix, self._rule, sign, limit)):
            self._count_pass()
            tail, self._is_tidy = found
            return tail
        self._kept = edges = self.edges(sign)
        return LowTail(edges.where(np.flatnonzero(edges.w < limit)), edges.w.max(initial=-math.inf))

    def high_tail(self, sign: float, limit: float) -> HighTail:
        """This comes after ``low_tail``."""
        if self._is_tidy:
            self._count_pass()
            return split(self._matrix, sign, limit)
        if (edges := self._kept) is None:
            edges = self.edges(sign)
        else:
            self._count_pass()  # The count must not depend on whether the code ran compiled.
        heavy = np.flatnonzero(edges.w > limit)
        v = edges.v.copy()
        v[heavy] = edges.u[heavy]  # As loops, they join nothing.
        components = connected_components(edges.n, edges.u, v, self._workload)
        return HighTail(components, int(components.max()) + 1, edges.where(heavy))

    def some_weights(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Stored values at random, unchecked: a hint at the law of the weights."""
        if (values := self._matrix.arrays()[2]) is None:
            return np.ones(count)
        self._meter.read_entries(count)
        return values[rng.integers(self._matrix.entry_count, size=count)].astype(float)

    def _count_pass(self) -> None:
        self._meter.read_entries(self._source.entry_count)

    def _compiles(self) -> bool:
        return self._workload.compiles(_SECONDS_PER_ENTRY * self._source.entry_count)

    def _nearly_symmetric_edges(self) -> EdgeList:
        """Raise unless the mirror images differ only by rounding."""
        from scipy.sparse import csr_array

        source, n = self._matrix, len(self._source.nodes)
        block = tidied(block_of(source, 0, n), source, self._rule)
        entries = EdgeList(n, block.rows(), block.indices, block.values)
        entries = entries.where((entries.w != math.inf) & (entries.u != entries.v))
        flipped = csr_array((entries.w, (entries.v, entries.u)), (n, n)).tocoo()
        if source.parallel or not (
            np.array_equal(flipped.row, entries.u)
            and np.array_equal(flipped.col, entries.v)
            and np.allclose(flipped.data, entries.w, rtol=SYMMETRY_TOLERANCE, atol=0)
        ):
            check_symmetric(entries, source.nodes)
        return entries.where(entries.u < entries.v)
