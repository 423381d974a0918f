"""A CSR matrix in blocks of rows, for the passes that read all of it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core import EdgeList
from ...support.process import scipy, thread_map
from ..sources import CsrSource, WeightRule, index_error

# Small blocks reuse the same memory, and large ones pay for handing the GIL between threads.
_BLOCKS, _LEAST_BLOCK, _MOST_BLOCK = 8, 2**18, 2**19
_ENTRIES_PER_THREAD = 2**19


T = TypeVar("T")


class RowBlock(NamedTuple):
    """Consecutive rows of a CSR matrix, starting at row ``first``. ``indptr`` starts at 0."""

    first: int
    indptr: np.ndarray
    indices: np.ndarray
    values: np.ndarray

    def rows(self) -> np.ndarray:
        """The row of each entry."""
        rows = np.arange(self.first, self.first + len(self.indptr) - 1, dtype=np.int32)
        return rows.repeat(np.diff(self.indptr))


def check_pointers(source: CsrSource) -> None:
    if (falling := source.indptr[1:] < source.indptr[:-1]).any():
        source.span(int(falling.argmax()))  # This raises the error for that row.


def block_spans(source: CsrSource) -> list[tuple[int, int]]:
    """Divide the rows into blocks, and return each block's range as (first, stop)."""
    check_pointers(source)
    indptr = source.indptr
    step = min(max(source.entry_count // _BLOCKS, _LEAST_BLOCK), _MOST_BLOCK)
    if source.entry_count <= step:
        return [(0, len(source.nodes))]
    marks = np.arange(step, source.entry_count, step).astype(indptr.dtype)
    return list(pairwise(sorted({0, *np.searchsorted(indptr, marks).tolist(), len(source.nodes)})))


def map_blocks(function: Callable[[int], T], count: int, source: CsrSource) -> list[T]:
    """Call ``function(i)`` for each of ``count`` blocks, on threads if the matrix is large."""
    return thread_map(
        function, range(count), 1 + count * _ENTRIES_PER_THREAD // max(source.entry_count, 1)
    )


def block_of(source: CsrSource, first: int, last: int) -> RowBlock:
    """Return some rows as a block, whose indices are checked.

    Its arrays are views if their types are those that kernels take.
    """
    indptr, n = source.indptr[first : last + 1], len(source.nodes)
    entries, stored = slice(indptr[0], indptr[-1]), source.arrays()[2]
    indptr, indices = read_only(indptr - indptr[0], np.int64), source.indices[entries]
    if len(indices) and not 0 <= indices.min() <= indices.max() < n:
        stray = int(((indices < 0) | (indices >= n)).argmax())
        raise index_error(*_ends(first, indptr, indices, stray), n)
    values = np.ones(len(indices)) if stored is None else stored[entries]
    return RowBlock(first, indptr, read_only(indices, np.int32), read_only(values, float))


def _ends(first: int, indptr: np.ndarray, indices: np.ndarray, entry: int) -> tuple[int, int]:
    return first + int(np.searchsorted(indptr, entry, "right")) - 1, indices[entry]


def read_only(array: np.ndarray, dtype: Any) -> np.ndarray:
    """Return a view or a copy in the one form that kernels are compiled for."""
    view = np.ascontiguousarray(array, dtype)
    view = view.view() if view.flags.aligned else view.copy()
    view.flags.writeable = False
    return view


def canonicalize(block: RowBlock, source: CsrSource, rule: WeightRule) -> RowBlock:
    """Raise for a bad weight, add up repeats, and sort the rows."""
    (first, indptr, indices, values), n = block, len(source.nodes)
    index = np.int32 if len(indices) < 2**31 else np.int64
    rows = scipy.sparse.csr_array(
        (values, indices.astype(index), indptr.astype(index)), (len(indptr) - 1, n)
    )
    if not (source.parallel or rows.has_canonical_format):
        rows.data = rows.data.astype(bool if source.is_boolean else float)
        rows.sum_duplicates()
    indptr, indices = rows.indptr, rows.indices
    values = np.ones(len(indices)) if source.arrays()[2] is None else rows.data
    values = rule.clean_all(values, partial(_ends, first, indptr, indices))
    return RowBlock(
        first, read_only(indptr, np.int64), read_only(indices, np.int32), read_only(values, float)
    )


def read_entries(source: CsrSource, rule: WeightRule) -> EdgeList:
    """Every entry as an arc, checked and with repeats added up. It copies the matrix."""
    check_pointers(source)
    block = canonicalize(block_of(source, 0, len(source.nodes)), source, rule)
    return EdgeList(len(source.nodes), block.rows(), block.indices, block.values)
