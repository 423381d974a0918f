"""Adjacency matrices: CSR arrays, SciPy's formats and dense arrays."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core import EdgeList, Queries, WeightCounts
from ...support.jit import jitable
from ..tables import ADVICE_FOR_POINTS
from ._source import GraphSource, RawRow
from ._weights import Weight, check_only_attribute, weighed_row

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
            f"an adjacency matrix must be square, not of shape {shape}. {ADVICE_FOR_POINTS}. "
            "For a bipartite matrix B, pass "
            "scipy.sparse.block_array([[None, B], [B.T, None]])"
        )


@jitable
def sum_repeats(ids: Any, values: Any, is_boolean: bool) -> int:
    """Add up the repeated entries of a sorted row as SciPy does, in place. Return its length."""
    kept = 0
    for i in range(len(ids)):
        if kept == 0 or ids[i] != ids[kept - 1]:
            ids[kept] = ids[i]
            values[kept] = values[i]
            kept += 1
        elif is_boolean:
            values[kept - 1] = values[i]  # It is the largest so far.
        else:
            values[kept - 1] += values[i]
    return kept


class MatrixSource(GraphSource):
    """A matrix, read in place. Repeated entries add up, as they do in SciPy."""

    entry_count: int
    renumbers_nodes = True
    #: Entries that were read to bring the matrix into CSR form.
    converted = 0
    sorted_by_weight = False
    #: Whether repeated entries are parallel edges, and so stay apart.
    parallel = False
    #: What the user calls each node, if not by its position.
    ids: Sequence[Any] | None = None
    #: What was noted of the weights when the graph was copied.
    weight_counts: WeightCounts | None = None

    def __init__(self, n: int, values: np.ndarray | None, weight: Weight) -> None:
        self.nodes = range(n)
        self.values = values
        self.weight = check_only_attribute(weight)

    def arrays(self) -> list[np.ndarray | None]:
        """(indptr, indices, values), with None for what the layout lacks."""
        return [None, None, self.values]

    @abstractmethod
    def as_csr(self) -> CsrSource:
        """The same entries, to be read in bulk."""

    def weight_batches(self) -> Iterable[Any]:
        if not self.is_numeric:
            return (self.row(v)[1] for v in self.nodes)
        return [] if self.values is None else [self.values[: self.entry_count]]

    @property
    def is_numeric(self) -> bool:
        """Whether the weights can be read in bulk."""
        values = self.arrays()[2]
        return not callable(self.weight) and (values is None or values.dtype.kind in "biuf")

    @property
    def is_boolean(self) -> bool:
        return self.values is not None and self.values.dtype == bool

    @property
    def is_native(self) -> bool:
        return not callable(self.weight) and all(
            array is None or (array.dtype in NATIVE_TYPES and array.flags.aligned)
            for array in self.arrays()
        )

    def _weigh(self, v: int, u: int, data: dict[Any, Any]) -> Any:
        assert callable(self.weight)
        names = self.nodes if self.ids is None else self.ids
        return self.weight(names[v], names[u], data)

    def _weighed(self, v: int, ids: list[int], values: list[Any]) -> RawRow:
        return weighed_row(self._weigh if callable(self.weight) else self.weight, v, ids, values)


class CsrSource(MatrixSource):
    """The arrays of a CSR matrix. They are not trusted, so each read checks its offsets."""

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
        self.entry_count = int(indptr[-1])
        #: Whether a row might list a neighbour twice.
        self.may_repeat = True
        #: The user's SciPy matrix, if there is one.
        self.original: Any = None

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
        source.converted, source.original = converted, original
        # SciPy's public flag would read the whole matrix if the answer is not at hand.
        source.may_repeat = not getattr(matrix, "_has_canonical_format", False)
        return source

    def arrays(self) -> list[np.ndarray | None]:
        return [self.indptr, self.indices, None if self.weight is None else self.values]

    def as_csr(self) -> CsrSource:
        return self

    def span(self, v: int) -> range:
        start, stop = self.indptr.item(v), self.indptr.item(v + 1)
        if not 0 <= start <= stop <= self.entry_count:
            raise pointer_error(v, start, stop, self.entry_count)
        return range(start, stop)

    def row(self, v: int) -> RawRow:
        return self._read(v, self.span(v))

    def degree(self, v: int) -> int:  # type: ignore[override, unused-ignore]
        return len(self.span(v))

    def row_entry(self, v: int, i: int) -> RawRow:  # type: ignore[override, unused-ignore]
        return self._read(v, self.span(v)[i : i + 1])

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> Any:
        if self.original is None:
            return None
        matrix = type(self.original)(EdgeList(len(self.nodes), u, v, weights).to_scipy())
        matrix.queries = queries
        return matrix

    def _read(self, v: int, span: range) -> RawRow:
        ids = self.indices[span.start : span.stop].tolist()
        values = [1.0] * len(ids)
        if self.values is not None:
            values = self.values[span.start : span.stop].tolist()
        if ids and not 0 <= min(ids) <= max(ids) < len(self.nodes):
            raise index_error(v, next(u for u in ids if u not in self.nodes), len(self.nodes))
        if not self.parallel and sorted(set(ids)) != ids:
            ids, values = map(list, zip(*sorted(zip(ids, values))))
            kept = sum_repeats(ids, values, self.values is None or self.is_boolean)
            # The repeats count as read, and as loops they are dropped.
            ids[kept:], values[kept:] = [v] * (len(ids) - kept), [0.0] * (len(ids) - kept)
        return self._weighed(v, ids, values)


class DenseSource(MatrixSource):
    """A dense array. Zero means no edge, but every cell of a row is read and counted."""

    values: np.ndarray

    def __init__(self, matrix: np.ndarray, weight: Weight) -> None:
        super().__init__(len(matrix), matrix, weight)
        self.entry_count = matrix.size

    def row(self, v: int) -> RawRow:
        return self._read(v, self.nodes)

    def degree(self, v: int) -> int:  # type: ignore[override, unused-ignore]
        return len(self.nodes)

    def row_entry(self, v: int, i: int) -> RawRow:  # type: ignore[override, unused-ignore]
        return self._read(v, range(i, i + 1))

    def as_csr(self) -> CsrSource:
        present = self.values != 0
        indptr = np.append(0, present.sum(axis=1).cumsum())
        return CsrSource(indptr, np.nonzero(present)[1], self.values[present], self.weight)

    def _read(self, v: int, span: Any) -> RawRow:
        values = self.values[v, span.start : span.stop].tolist()
        return self._weighed(v, [v if w == 0 else u for u, w in zip(span, values)], values)

    def graph_with_edges(
        self, u: np.ndarray, v: np.ndarray, weights: np.ndarray, name: str, queries: Queries
    ) -> np.ndarray:
        return EdgeList(len(self.nodes), u, v, weights).to_scipy().toarray()


def open_matrix(G: Any, weight: Weight) -> GraphSource:
    check_square(G.shape)
    if isinstance(G, np.ma.MaskedArray):
        raise TypeError("a masked array is not an adjacency matrix: pass G.filled(0)")
    if isinstance(G, np.ndarray):
        return DenseSource(np.asarray(G), weight)
    return CsrSource.from_scipy(G, weight)


def open_csr(arrays: tuple[Any, Any, Any], sorted_by_weight: bool, weight: Weight) -> GraphSource:
    source = CsrSource(*arrays, weight)
    source.sorted_by_weight = sorted_by_weight
    return source
