"""Adjacency matrices: CSR arrays, SciPy's formats and dense arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..estimate import Queries
from ._source import EdgeList, GraphSource
from ._weights import SYMMETRY_TOLERANCE, Weight, WeightRule, asymmetry_error, weigh_by

#: The element types that compiled code reads in place.
NATIVE_TYPES = tuple(map(np.dtype, "f8 i4 i8 f4 u1 i1 u2 i2 u4 u8 ?".split()))  # noqa: SIM905


def index_error(v: int, u: int, n: int) -> ValueError:
    return ValueError(f"malformed CSR arrays: row {v} has index {u}, out of range for {n} nodes")


def pointer_error(v: int, start: int, stop: int, entries: int) -> ValueError:
    return ValueError(
        f"malformed CSR arrays: indptr gives row {v} the span {start}..{stop}, but it must never "
        f"fall and must stay within 0..{entries}"
    )


def check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(
            f"an adjacency matrix must be square, not of shape {shape}. For points, use the "
            "functions that end in _metric; for a bipartite matrix B, pass "
            "scipy.sparse.block_array([[None, B], [B.T, None]])"
        )


class MatrixSource(GraphSource):
    """A matrix, read in place. Repeated entries add up, as they do in SciPy."""

    _entries: int
    #: Entries that were read to bring the matrix into CSR form.
    converted = 0
    sorted_by_weight = False

    def __init__(self, n: int, values: np.ndarray | None, weight: Weight) -> None:
        self.nodes = range(n)
        self.values = values
        self.weight = weight

    def arrays(self) -> list[np.ndarray | None]:
        """(indptr, indices, values), with None for what the layout lacks."""
        return [None, None, self.values]

    @property
    def is_native(self) -> bool:
        return not callable(self.weight) and all(
            array is None or (array.dtype in NATIVE_TYPES and array.flags.aligned)
            for array in self.arrays()
        )

    def _weighed(self, v: int, ids: list[int], values: list[Any]) -> tuple[list[int], list[Any]]:
        if callable(self.weight):
            return weigh_by(self.weight, v, ids, [{"weight": w} for w in values])
        return ids, [1.0] * len(ids) if self.weight is None else values

    def _from_csr(self, matrix: Any, rule: WeightRule) -> EdgeList:
        """Check a canonical SciPy matrix of our own, and return its upper triangle."""
        n, columns = len(self.nodes), matrix.indices
        rows = np.repeat(np.arange(n, dtype=columns.dtype), np.diff(matrix.indptr))
        values = np.ones(len(columns)) if self.weight is None else matrix.data
        matrix.data = rule.clean_all(values, lambda i: (rows[i], columns[i]))
        entries = EdgeList(n, rows, columns, matrix.data)
        flipped = matrix.tocsc()
        if not (
            np.array_equal(flipped.indptr, matrix.indptr)
            and np.array_equal(flipped.indices, columns)
            and np.array_equal(flipped.data, matrix.data)
        ):
            check_symmetric(entries.where(entries.w != math.inf), self.nodes)
        return entries.where((rows < columns) & (entries.w != math.inf))


def check_symmetric(entries: EdgeList, nodes: Sequence[Any]) -> None:
    """Raise unless each entry (u, v, w) has its own mirror image (v, u, w)."""
    n, u, v, w = entries.where(entries.u != entries.v)
    pairs = np.minimum(u, v).astype(np.int64) * n + np.maximum(u, v)
    order = np.lexsort((w, pairs))
    upward = (u < v)[order]
    up, down = order[upward], order[~upward]
    both = min(len(up), len(down))
    close = np.isclose(w[up[:both]], w[down[:both]], rtol=SYMMETRY_TOLERANCE, atol=0)
    matched = close & (pairs[up[:both]] == pairs[down[:both]])
    first = both if matched.all() else int(matched.argmin())
    if lone := [*up[first : first + 1], *down[first : first + 1]]:
        i = min(lone, key=lambda i: pairs[i])
        raise asymmetry_error(nodes[u[i]], nodes[v[i]], w[i])


class CsrSource(MatrixSource):
    def __init__(
        self, indptr: np.ndarray, indices: np.ndarray, values: np.ndarray | None, weight: Weight
    ) -> None:
        for name, array in (("indptr", indptr), ("indices", indices)):
            if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
                raise ValueError(f"malformed CSR arrays: {name} must be a 1-D array of integers")
        if values is not None and values.shape != indices.shape:
            raise ValueError(
                f"malformed CSR arrays: {len(indices)} indices, but weights of shape {values.shape}"
            )
        if len(indptr) == 0 or indptr[0] != 0 or not 0 <= indptr[-1] <= len(indices):
            raise ValueError(
                f"malformed CSR arrays: indptr must rise from 0 to the {len(indices)} indices"
            )
        super().__init__(len(indptr) - 1, values, weight)
        self.indptr, self.indices = indptr, indices
        self._entries = int(indptr[-1])
        self.degree = lambda v: len(self.span(v))
        self._entry = lambda v, i: self._read(v, self.span(v)[i : i + 1])
        #: The user's SciPy matrix, if there is one.
        self._matrix: Any = None

    @classmethod
    def from_scipy(cls, matrix: Any, weight: Weight) -> CsrSource:
        """CSR and CSC are read in place. The other formats have no rows, and are converted."""
        converted, original = 0, matrix
        if matrix.format not in ("csr", "csc"):
            padded = matrix.format == "bsr" and matrix.blocksize != (1, 1)
            converted, matrix = matrix.nnz, matrix.tocoo(copy=True)
            if matrix.dtype.kind in "iu":  # Repeats must not overflow as they add up.
                matrix.data = matrix.data.astype(np.float64)
            matrix = matrix.tocsr()
            if padded:
                matrix.eliminate_zeros()
        if len(matrix.indptr) != matrix.shape[0] + 1:
            raise ValueError("malformed CSR arrays: indptr does not match the shape")
        source = cls(matrix.indptr, matrix.indices, matrix.data, weight)
        source.converted, source._matrix = converted, original
        return source

    def arrays(self) -> list[np.ndarray | None]:
        return [self.indptr, self.indices, None if self.weight is None else self.values]

    def span(self, v: int) -> range:
        start, stop = int(self.indptr[v]), int(self.indptr[v + 1])
        if not 0 <= start <= stop <= self._entries:
            raise pointer_error(v, start, stop, self._entries)
        return range(start, stop)

    def row(self, v: int) -> tuple[Sequence[int], Sequence[Any]]:
        return self._read(v, self.span(v))

    def _locate(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        # np.searchsorted would first copy indptr to a common type.
        low, high = np.zeros(len(entries), np.int64), np.full(len(entries), len(self.nodes))
        steps = len(self.nodes).bit_length()
        for _ in range(steps):
            middle = (low + high) // 2
            after = self.indptr[middle].astype(np.int64) <= entries
            low, high = np.where(after, middle, low), np.where(after, high, middle)
        return low, entries - self.indptr[low].astype(np.int64), steps * len(entries)

    def _like(self, edges: EdgeList, queries: Queries) -> Any:
        if self._matrix is None:
            return None
        matrix = type(self._matrix)(edges.to_scipy())
        matrix.queries = queries
        return matrix

    def _read(self, v: int, span: range) -> tuple[Sequence[int], Sequence[Any]]:
        ids = self.indices[span.start : span.stop].tolist()
        values = [1.0] * len(ids)
        if self.values is not None:
            values = self.values[span.start : span.stop].tolist()
        summed: dict[int, Any] = {}
        for u, value in zip(ids, values, strict=True):
            if u not in self.nodes:
                raise index_error(v, u, len(self.nodes))
            summed[u] = summed[u] + value if u in summed and self.values is not None else value
        repeats = len(ids) - len(summed)  # They count as read, and as loops they are dropped.
        return self._weighed(v, [*summed] + [v] * repeats, [*summed.values()] + [0.0] * repeats)

    def _edges(self, rule: WeightRule) -> EdgeList | None:
        from scipy.sparse import csr_array

        n, stored = len(self.nodes), self.arrays()[2]
        if callable(self.weight) or (stored is not None and stored.dtype.kind not in "biuf"):
            return None
        indptr, indices = np.array(self.indptr), np.array(self.indices[: self._entries])
        for v in np.flatnonzero(indptr[1:] < indptr[:-1])[:1]:
            raise pointer_error(v, indptr[v], indptr[v + 1], self._entries)
        for i in np.flatnonzero((indices < 0) | (indices >= n))[:1]:
            raise index_error(int(np.searchsorted(indptr, i, "right")) - 1, indices[i], n)
        values = np.ones(len(indices)) if stored is None else stored[: len(indices)].astype(float)
        index = np.int32 if max(n, len(indices)) < 2**31 else np.int64
        matrix = csr_array(
            (values, indices.astype(index, copy=False), indptr.astype(index, copy=False)), (n, n)
        )
        matrix.sum_duplicates()
        if stored is None:
            matrix.data[:] = 1.0
        return self._from_csr(matrix, rule)


class DenseSource(MatrixSource):
    """Zero means no edge, but every cell of a row is read and counted."""

    values: np.ndarray

    def __init__(self, matrix: np.ndarray, weight: Weight) -> None:
        super().__init__(len(matrix), matrix, weight)
        self._entries = matrix.size
        self.degree = lambda v: len(matrix)
        self._entry = lambda v, i: self._read(v, range(i, i + 1))

    def row(self, v: int) -> tuple[Sequence[int], Sequence[Any]]:
        return self._read(v, self.nodes)

    def _read(self, v: int, span: Any) -> tuple[Sequence[int], Sequence[Any]]:
        values = self.values[v, span.start : span.stop].tolist()
        return self._weighed(v, [v if w == 0 else u for u, w in zip(span, values)], values)

    def _like(self, edges: EdgeList, queries: Queries) -> np.ndarray:
        return edges.to_scipy().toarray()

    def _edges(self, rule: WeightRule) -> EdgeList | None:
        from scipy.sparse import csr_array

        if callable(self.weight) or self.values.dtype.kind not in "biuf":
            return None
        present = self.values != 0
        indptr = np.concatenate([[0], present.sum(axis=1).cumsum()])
        entries = self.values[present].astype(float), np.nonzero(present)[1].copy(), indptr
        return self._from_csr(csr_array(entries, self.values.shape), rule)
