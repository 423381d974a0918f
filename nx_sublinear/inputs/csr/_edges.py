"""One pass over a CSR matrix that checks every entry, and copies out edges."""

from __future__ import annotations

import sys
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from ...core import EdgeList
from ...support.jit import compiled, lowest_bit
from ..sources import CsrSource, WeightRule
from ._blocks import RowBlock, block_of, block_spans, map_blocks
from ._check import CHECKSUM_MODULUS, Selection, check_block

# The edges are allocated in one piece, with room for at least this many. NumPy then asks for huge
# pages, which spares a small graph the page faults that would take a third of its time.
_LEAST_ROOM = 2**18
# Multiplying by this brings the low bits of a word's eight bytes together in its top byte.
_GATHER_LOW_BITS = np.uint64(
    0x0102040810204080 if sys.byteorder == "little" else 0x8040201008040201
)


class SelectedEdges(NamedTuple):
    """What a pass over a matrix found."""

    #: In the order of (u, v), with keys for weights.
    edges: EdgeList
    #: As in ``CheckedBlock``.
    highest: float
    #: Whether the matrix is known to have sorted rows with no repeats and no faults.
    is_canonical: bool


def read_edges(source: CsrSource, rule: WeightRule, selection: Selection) -> SelectedEdges | None:
    """Return the selected edges, or None if the two triangles differ, even by rounding."""
    spans, most = block_spans(source), source.entry_count // 2
    room = np.empty((2, max(most, _LEAST_ROOM)))
    u, v = room[0].view(np.int32).reshape(2, -1)
    edges = EdgeList(len(source.nodes), u, v, room[1])
    #: Where each block's edges go, known once the blocks before it are checked.
    offsets: list[Future[int]] = [Future() for _ in range(len(spans) + 1)]
    offsets[0].set_result(0)

    def read(i: int) -> tuple[int, float, bool]:
        size = 0
        try:
            checked = check_block(block_of(source, *spans[i]), source, rule, selection)
            size = int(np.count_nonzero(checked.selected))
        finally:
            offsets[i + 1].set_result(stop := offsets[i].result() + size)
        if stop <= most:
            own = edges.where(slice(stop - size, stop))
            compiled(_copy)(checked.block, checked.rows, checked.selected, selection.sign, own)
        return checked.checksum, checked.highest, checked.was_canonical

    checksums, highest, canonical = zip(*map_blocks(read, len(spans), source))
    if sum(checksums) % CHECKSUM_MODULUS or (count := offsets[-1].result()) > most:
        return None
    return SelectedEdges(edges.where(slice(count)), max(highest), all(canonical))


def _copy(
    block: RowBlock, rows: np.ndarray, selected: np.ndarray, sign: float, out: EdgeList
) -> None:
    """Copy the selected entries.

    The flags of 64 entries are read as one word, so that only those that are set cost a branch.
    """
    (_, _, indices, values), (_, u, v, keys) = block, out
    flags, count = selected.view(np.uint64), np.uint64(0)
    for start in range(0, len(flags), 8):
        word = np.uint64(0)
        for j in range(8):
            byte = (flags[np.uint64(start + j)] * _GATHER_LOW_BITS) >> np.uint64(56)
            word |= byte << np.uint64(8 * j)
        while word:
            i = np.uint64(8 * start) + lowest_bit(word)
            u[count], v[count], keys[count] = rows[i], indices[i], sign * values[i]
            word, count = word & (word - np.uint64(1)), count + np.uint64(1)
