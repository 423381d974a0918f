"""A CSR matrix in blocks of rows, for the passes that read all of it."""

from __future__ import annotations

import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..jit import inlined, jitable, thread_map
from ..sources import CsrSource, WeightRule, index_error

# Small blocks reuse the same memory, and large ones pay for handing the GIL between threads.
_BLOCKS, _LEAST_BLOCK, _MOST_BLOCK = 8, 2**18, 2**19
# NumPy's many temporary arrays must be small enough for malloc to reuse.
_NUMPY_BLOCK = 2**14
_ENTRIES_PER_THREAD = 2**19
# Multiplying by this brings the low bits of a word's eight bytes together in its top byte.
_GATHER_LOW_BITS = np.uint64(
    0x0102040810204080 if sys.byteorder == "little" else 0x8040201008040201
)


T = TypeVar("T")


class RowBlock(NamedTuple):
    """Rows from ``first`` on. ``indptr`` starts at 0."""

    first: int
    indptr: np.ndarray
    indices: np.ndarray
    values: np.ndarray

    def rows(self) -> np.ndarray:
        """The row of each entry."""
        rows = np.arange(self.first, self.first + len(self.indptr) - 1, dtype=np.int32)
        return rows.repeat(np.diff(self.indptr))


class Limits(NamedTuple):
    """A ``WeightRule`` for kernels, and the number of nodes."""

    n: int
    low: float
    high: float
    skip_infinite: bool
    #: Whether rows are known to have no repeats that add up.
    is_summed: bool

    @classmethod
    def of(cls, source: CsrSource, rule: WeightRule) -> Limits:
        return cls(
            len(source.nodes),
            float(rule.low),
            float(rule.high),
            rule.skip_infinite,
            source.parallel or not source.may_repeat,
        )


def block_spans(source: CsrSource, compiles: bool = True) -> list[tuple[int, int]]:
    """The first row of each block, and that of the next."""
    indptr = source.indptr
    if (falling := indptr[1:] < indptr[:-1]).any():
        source.span(int(falling.argmax()))  # It raises.
    step = min(max(source.entry_count // _BLOCKS, _LEAST_BLOCK), _MOST_BLOCK)
    step = step if compiles else _NUMPY_BLOCK
    if source.entry_count <= step:
        return [(0, len(source.nodes))]
    marks = np.arange(step, source.entry_count, step).astype(indptr.dtype)
    return list(pairwise(sorted({0, *np.searchsorted(indptr, marks).tolist(), len(source.nodes)})))


def map_blocks(function: Callable[[int], T], count: int, source: CsrSource) -> list[T]:
    """Call ``function(i)`` for each of ``count`` blocks, on the threads that pay."""
    return thread_map(
        function, range(count), 1 + count * _ENTRIES_PER_THREAD // max(source.entry_count, 1)
    )


def block_of(source: CsrSource, first: int, last: int) -> RowBlock:
    """Views where the types allow, in few enough types to compile for."""
    indptr = source.indptr[first : last + 1]
    entries, stored = slice(indptr[0], indptr[-1]), source.arrays()[2]
    indices = source.indices[entries]
    index = np.int32 if indices.dtype == np.int32 and len(indices) < 2**31 else np.int64
    values = np.ones(len(indices)) if stored is None else stored[entries]
    arrays = (indptr - indptr[0], index), (indices, index), (values, float)
    return RowBlock(first, *(_read_only(*array) for array in arrays))


def _read_only(array: np.ndarray, dtype: Any) -> np.ndarray:
    view = np.require(array, dtype, ["C", "A", "E"]).view()
    view.flags.writeable = False
    return view


def tidied(block: RowBlock, source: CsrSource, rule: WeightRule) -> RowBlock:
    """Raise for any fault, add up repeats, and sort the rows."""
    from scipy.sparse import csr_array

    (first, indptr, indices, values), n = block, len(source.nodes)

    def ends(i: int) -> tuple[int, int]:
        return first + int(np.searchsorted(indptr, i, "right")) - 1, indices[i]

    if len(indices) and not 0 <= indices.min() <= indices.max() < n:
        raise index_error(*ends(int(((indices < 0) | (indices >= n)).argmax())), n)
    index = np.int32 if len(indices) < 2**31 else np.int64
    rows = csr_array((values, indices.astype(index), indptr.astype(index)), (len(indptr) - 1, n))
    if not (source.parallel or rows.has_canonical_format):
        rows.data = rows.data.copy()
        rows.sum_duplicates()
    indptr, indices = rows.indptr, rows.indices
    values = np.ones(len(indices)) if source.arrays()[2] is None else rows.data
    arrays = rule.clean_all(values, ends), indices, indptr
    return RowBlock(first, *(_read_only(array, array.dtype) for array in reversed(arrays)))


@inlined
def edge_hash(low: Any, high: Any, bits: Any) -> Any:
    """Of an edge's ends and its weight's bits: unsigned words, or arrays of them.

    An entry adds it to a checksum and its mirror image takes it away, so nothing is transposed.
    """
    mixed = ((low << np.uint64(32)) + high) * np.uint64(0x9E3779B97F4A7C15) + bits
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return mixed ^ (mixed >> np.uint64(29))


@jitable
def index_faults(block: RowBlock, n: int, is_summed: bool) -> int:
    """How many indices are out of range, or could be repeats that add up."""
    _, indptr, indices, _ = block
    faults = 0
    for i in range(len(indices)):
        faults += (indices[i] < 0) | (indices[i] >= n)
    if is_summed:
        return faults
    for i in range(len(indices) - 1):
        faults += indices[i] >= indices[i + 1]
    # A fall from one row to the next is none.
    for row in range(1, len(indptr) - 1):
        start = np.uint64(indptr[row])
        if 0 < indptr[row] < indptr[row + 1]:
            faults -= indices[start - np.uint64(1)] >= indices[start]
    return faults


@inlined
def packed(flags: np.ndarray, start: int) -> Any:
    """64 bytes of 0 or 1 as the bits of a word. ``flags`` is their view as words."""
    word = np.uint64(0)
    for j in range(8):
        byte = (flags[np.uint64(start + j)] * _GATHER_LOW_BITS) >> np.uint64(56)
        word |= byte << np.uint64(8 * j)
    return word
