"""One pass over a CSR matrix that checks every entry, and copies out edges."""

from __future__ import annotations

import math
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from ...core import EdgeList
from ..sources import CsrSource, WeightRule
from ._blocks import block_of, block_spans, map_blocks
from ._check import CHECKSUM_MODULUS, CheckedBlock, check_block

# The edges are allocated in one piece, with room for at least this many. NumPy then asks for huge
# pages, which spares a small graph the page faults that would take a third of its time.
_LEAST_ROOM = 2**18


class Selection(NamedTuple):
    """Which edges a pass is after: those whose key, ``sign * weight``, is below the limit."""

    sign: float
    limit: float = math.inf


class SelectedEdges(NamedTuple):
    """What a pass over a matrix found."""

    #: In the order of (u, v), with keys for weights.
    edges: EdgeList
    #: The largest key of all edges. It is found only if the selection has a limit.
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
            checked = check_block(block_of(source, *spans[i]), source, rule)
            size = len(places := _selected(checked, selection))
        finally:
            offsets[i + 1].set_result(stop := offsets[i].result() + size)
        if stop <= most:
            columns = checked.rows, checked.block.indices, checked.block.values
            for column, out in zip(columns, edges[1:]):
                column.take(places, out=out[stop - size : stop], mode="clip")  # It is unbuffered.
            if selection.sign < 0:
                edges.w[stop - size : stop] *= -1
        highest = _highest(checked, selection.sign) if selection.limit < math.inf else math.inf
        return checked.checksum, highest, checked.was_canonical

    checksums, highest, canonical = zip(*map_blocks(read, len(spans), source))
    if sum(checksums) % CHECKSUM_MODULUS or (count := offsets[-1].result()) > most:
        return None
    return SelectedEdges(edges.where(slice(count)), max(highest), all(canonical))


def _selected(checked: CheckedBlock, selection: Selection) -> np.ndarray:
    """Return the places of the selected edges. Each counts where it leads to a higher node."""
    (_, _, indices, values), (sign, limit) = checked.block, selection
    is_selected = checked.rows < indices
    if limit < math.inf:
        is_selected &= values < limit if sign > 0 else values > -limit
    if not checked.most < math.inf:
        is_selected &= values < math.inf
    return is_selected.nonzero()[0]


def _highest(checked: CheckedBlock, sign: float) -> float:
    """Return the largest key among the edges of a block."""
    _, _, indices, values = checked.block
    is_edge = checked.rows != indices
    if checked.most < math.inf and is_edge.all():
        return float(checked.most if sign > 0 else -checked.least)
    return float((sign * values[is_edge & (values < math.inf)]).max(initial=-math.inf))
