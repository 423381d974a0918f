"""Readers of matrices, which run kernels compiled and read the whole graph in bulk."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...support.checks import precision_of
from ...support.jit import in_python, runs_in_python
from ...support.process import load
from ..sources import MATRIX_ADVICE, SYMMETRY_TOLERANCE, CsrSource, MatrixSource, Weight, WeightRule
from ._bulk import BulkReads
from ._reader import NO_HINTS, Hints, Reader

# Samples per compiled call on a sparse graph: enough to pay for a thread, few enough for Ctrl-C.
_CHUNK = 2**12
# About how many steps of an inner loop one sample takes.
_STEPS_PER_SAMPLE = 32
# Two limits on the share of zeros off the diagonal, and the most rows that are read to measure that
# share before sampling.
_FEW_ZEROS, _MOST_ZEROS, _ROWS_FOR_ZEROS = 0.1, 0.5, 64


class MatrixReader(Reader):
    """What the readers of sparse and of dense matrices share."""

    source: MatrixSource
    asymmetry_advice = MATRIX_ADVICE

    def __init__(
        self, source: MatrixSource, weight: Weight, rule: WeightRule, limit: float
    ) -> None:
        super().__init__(source, weight, rule._replace(ids=source.ids), limit)
        self.is_native, self.sorted_by_weight = source.is_native, source.sorted_by_weight
        if source.is_numeric:
            self.precision = precision_of(source.arrays()[2])
            self.bulk = BulkReads(source, self.rule, weakref.proxy(self))
        self.read_entries(source.converted)

    def run(
        self, kernel: Callable[..., Any], size: int, *args: Any, hints: Hints = NO_HINTS
    ) -> None:
        if not self.is_native:
            return super().run(kernel, size, *args)
        if runs_in_python(kernel, self.n + self.source.entry_count, _STEPS_PER_SAMPLE * size):
            return in_python(kernel)(self, 0, size, *args)
        native = load(f"{__package__}._native")
        source, rule = self.source, self.rule
        step = max(1, int(_CHUNK / math.sqrt(1 + source.entry_count / max(self.n, 1))))

        def work(start: int, stop: int, counters: np.ndarray) -> None:
            native.run(kernel, source, rule, self.single_entries, counters, start, stop, *args)

        step = step if hints.reads_rows else 8 * _CHUNK
        self.in_chunks(work, range(size), step, per_thread=3)

    def _afford_row(self, v: Any) -> None:
        if not (self.is_native and self.source.degree):
            return super()._afford_row(v)
        # As in compiled code, this look-up of the degree is not counted.
        self.afford(self.source.degree(v))


class DenseReader(MatrixReader):
    """The reader of a dense array."""

    is_dense = True

    def hides_zero_distances(self, may_read: bool) -> bool:
        """Whether the zeros off the diagonal seem to be distances, and not absent edges.

        That is likely if few cells are zero, or if up to half are and nodes at distance 0 have
        equal rows.
        """
        cells, n = self.source.arrays()[2], self.n
        if cells is None or self.bulk is None or n < 2:
            return False
        nodes, rows = np.arange(n), cells
        if self.neighbors < n * n:  # Otherwise every cell has been counted.
            count = int(
                may_read * min(_ROWS_FOR_ZEROS, n / _ROWS_FOR_ZEROS, self.remaining / n / 16)
            )
            nodes = np.linspace(0, n - 1, count * (count >= _ROWS_FOR_ZEROS // 4)).astype(int)
            rows = cells[nodes]
            self.read_entries(rows.size)
        zeros = np.count_nonzero(rows == 0) - len(nodes)
        share = zeros / max(len(nodes) * (n - 1), 1)
        if not 0 < share <= _MOST_ZEROS or rows.min() < 0 or cells[nodes, nodes].any():
            return False
        if np.isin(rows, (0, 1)).all():  # An adjacency matrix.
            return False
        if share <= _FEW_ZEROS:
            return True
        i = int(np.count_nonzero(rows == 0, axis=1).argmax())
        twin = next(u for u in np.flatnonzero(rows[i] == 0) if u != nodes[i])
        self.read_entries(0 if rows is cells else n)
        return bool(np.allclose(rows[i], cells[twin], SYMMETRY_TOLERANCE, 0))

    def may_hide_repeats(self, distinct: bool) -> bool:
        return False


class CsrReader(MatrixReader):
    """The reader of CSR arrays."""

    source: CsrSource
    locates_entries = True

    def may_hide_repeats(self, distinct: bool) -> bool:
        return self.source.may_repeat and (distinct or not self.source.parallel)

    def stored_ids(self, v: Any) -> Sequence[Any]:
        span = self.source.span(v)
        self.read_entries(len(span))
        return self.source.indices[span.start : span.stop].tolist()

    def locate(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        indptr, steps = self.source.indptr, self.n.bit_length()
        self.afford(steps * len(entries))
        self.degrees += steps * len(entries)
        # np.searchsorted would first copy indptr to a common type.
        low, high = np.zeros(len(entries), np.int64), np.full(len(entries), self.n)
        for _ in range(steps):
            middle = (low + high) // 2
            after = indptr[middle].astype(np.int64) <= entries
            low, high = np.where(after, middle, low), np.where(after, high, middle)
        return low, entries - indptr[low].astype(np.int64)
