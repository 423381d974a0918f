"""One pass over a CSR matrix that checks every entry, and copies out edges."""

from __future__ import annotations

from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from ...core import EdgeList
from ..sources import CsrSource, WeightRule
from ._blocks import block_of, block_spans, map_blocks
from ._check import CHECKSUM_MODULUS, Selection, check_block

# The edges are allocated in one piece, with room for at least this many. NumPy then asks for huge
# pages, which spares a small graph the page faults that would take a third of its time.
_LEAST_ROOM = 2**18


class SelectedEdges(NamedTuple):
    """What a pass over a matrix found."""

    #: In the order of (u, v), with keys for weights.
    edges: EdgeList
    #: The largest key of all edges.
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
            size = len(places := checked.selected.nonzero()[0])
        finally:
            offsets[i + 1].set_result(stop := offsets[i].result() + size)
        if stop <= most:
            columns = checked.rows, checked.block.indices, checked.block.values
            for column, out in zip(columns, edges[1:]):
                column.take(places, out=out[stop - size : stop], mode="clip")  # It is unbuffered.
            if selection.sign < 0:
                edges.w[stop - size : stop] *= -1
        return checked.checksum, checked.highest, checked.was_canonical

    checksums, highest, canonical = zip(*map_blocks(read, len(spans), source))
    if sum(checksums) % CHECKSUM_MODULUS or (count := offsets[-1].result()) > most:
        return None
    return SelectedEdges(edges.where(slice(count)), max(highest), all(canonical))
