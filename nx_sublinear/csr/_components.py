"""Compiled passes over a CSR matrix that read every weight, and copy only the extreme edges.

A key is ``sign * weight``. Symmetry is checked only among the edges that are copied.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..graphs import AHEAD, EdgeList, flatten, join, number_sets, singletons
from ..jit import compiled, inlined, lowest_bit, prefetch
from ..sources import CsrSource, WeightRule
from ._blocks import (
    Limits,
    RowBlock,
    block_of,
    block_spans,
    edge_hash,
    index_faults,
    map_blocks,
    packed,
    tidied,
)

# Entries whose flags stay in the fastest cache.
_TILE = 2**11
_ROOTS_SAMPLED = 256
_STRIDE = 32


class LowTail(NamedTuple):
    #: The edges with a key below the limit.
    edges: EdgeList
    #: No edge has a larger key.
    highest: float


class HighTail(NamedTuple):
    #: The component of each node, under the edges with a key up to the limit, and their number.
    components: np.ndarray
    size: int
    #: Other edges, among them all that join two components. Some may stand twice.
    edges: EdgeList


def skim(
    source: CsrSource, rule: WeightRule, sign: float, limit: float
) -> tuple[LowTail, bool] | None:
    """Also say whether the matrix was tidy. Return None if mirror images differ at all."""
    limits, spans = Limits.of(source, rule), block_spans(source)

    def read(i: int) -> tuple[Any, ...]:
        block = block_of(source, *spans[i])
        out = _room(block)
        found = compiled(_skim)(block, limits, sign, limit, *out)
        if not (is_tidy := found[0] >= 0):
            block, lenient = tidied(block, source, rule), limits._replace(skip_infinite=True)
            found = compiled(_skim)(block, lenient, sign, limit, *out)
        count, checksum, highest = found
        return [column[:count].copy() for column in out], int(checksum), highest, is_tidy

    parts, checksums, highest, tidy = zip(*map_blocks(read, len(spans), source))
    if sum(checksums) % 2**64:
        return None
    return LowTail(EdgeList(limits.n, *map(np.concatenate, zip(*parts))), max(highest)), all(tidy)


def split(source: CsrSource, sign: float, limit: float) -> HighTail:
    """A union-find pass over a matrix that ``skim`` found tidy, after Sutton, Ben-Nun and Barak.

    Two edges of each node join most nodes into one giant component. Every edge that can still
    matter has an end outside it, so a row is read only for as long as its node stays outside.
    """
    n, parts = len(source.nodes), []
    parents, spans = singletons(n), block_spans(source)
    for span in spans:
        compiled(_join_first_edges)(block_of(source, *span), parents, sign, limit)
    compiled(flatten)(parents)
    roots, counts = np.unique(parents[:: 1 + n // _ROOTS_SAMPLED], return_counts=True)
    giant = int(roots[counts.argmax()])
    for span in spans:
        block = block_of(source, *span)
        out = _room(block)
        count = compiled(_join_rows)(block, giant, parents, sign, limit, *out)
        parts.append([column[:count].copy() for column in out])
    count = compiled(number_sets)(parents)
    return HighTail(parents.view(np.int32), count, EdgeList(n, *map(np.concatenate, zip(*parts))))


def _room(block: RowBlock) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For as many edges as there may be. Memory that is never written costs nothing."""
    size = len(block.indices) + 1
    return np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)


def _skim(
    block: RowBlock,
    limits: Limits,
    sign: float,
    limit: float,
    u: np.ndarray,
    v: np.ndarray,
    keys: np.ndarray,
) -> tuple[int, Any, float]:
    """Return the edges copied, or -1 if the block is not tidy; a checksum; and the highest key."""
    first, indptr, indices, values = block
    n, low, high, skip_infinite, is_summed = limits
    faults, flags = index_faults(block, n, is_summed), np.zeros(_TILE, np.uint8)
    words, count, checksum, highest, row = flags.view(np.uint64), 0, np.uint64(0), -math.inf, 0
    for start in range(0, len(values), _TILE):
        tile = values[start : start + _TILE]
        for i in range(len(tile)):
            absent = tile[i] == math.inf
            faults += not (((low <= tile[i]) & (tile[i] <= high)) | (skip_infinite & absent))
            flags[i] = ((sign * tile[i] < limit) | (sign * tile[i] > highest)) & (not absent)
        for i in range(len(tile), _TILE):
            flags[i] = 0
        for eight in range(0, len(words), 8):
            word = packed(words, eight)
            while word:
                place: Any = np.uint64(start + 8 * eight) + lowest_bit(word)
                word &= word - np.uint64(1)
                row = _row_of(indptr, np.int64(place), row)
                a, b, key = first + row, int(indices[place]), sign * values[place]
                if a != b:
                    highest = max(highest, key)
                if key < limit:
                    bits = np.float64(key + 0.0).view(np.uint64)
                    term = edge_hash(np.uint64(min(a, b)), np.uint64(max(a, b)), bits)
                    checksum += term * (np.uint64(a < b) - np.uint64(a > b))
                    u[count], v[count], keys[count] = a, b, key
                    count += int(a < b)
    return -1 if faults else count, checksum, highest


@inlined
def _row_of(indptr: np.ndarray, place: Any, row: int) -> int:
    """The row that holds the entry at ``place``. It is ``row`` or a later one, and mostly near."""
    last = len(indptr) - 1
    while indptr[np.uint64(min(row + _STRIDE, last))] <= place:
        row += _STRIDE
    for step in (16, 8, 4, 2, 1):
        row += step * (indptr[np.uint64(min(row + step, last))] <= place)
    return row


def _join_first_edges(block: RowBlock, parents: np.ndarray, sign: float, limit: float) -> None:
    """Only edges to lower nodes count, so each node is still alone when its turn comes."""
    first, indptr, indices, values = block
    last = len(indices) - 1
    for row in range(len(indptr) - 1 if len(indices) else 0):
        own, start, stop = first + row, indptr[row], indptr[row + 1]
        i, j = np.uint64(min(start, last)), np.uint64(min(start + 1, last))
        prefetch(parents, indices[min(start + 4 * AHEAD, last)])
        takes_one = (start < stop) & (indices[i] < own) & (sign * values[i] <= limit)
        takes_two = (start + 1 < stop) & (indices[j] < own) & (sign * values[j] <= limit)
        spare = own + takes_two * (indices[j] - own)
        one = spare + takes_one * (indices[i] - spare)
        other = one + takes_two * (indices[j] - one)
        parents[own] = above = parents[parents[np.uint32(one)]]
        if above != parents[parents[np.uint32(other)]]:
            join(parents, own, other)


def _join_rows(
    block: RowBlock,
    giant: int,
    parents: np.ndarray,
    sign: float,
    limit: float,
    u: np.ndarray,
    v: np.ndarray,
    keys: np.ndarray,
) -> int:
    """Join the nodes outside the giant by their edges within the limit. Copy the others."""
    first, indptr, indices, values = block
    rows, size, count = np.empty(len(indptr), np.uint32), np.uint64(0), 0
    for row in range(len(indptr) - 1):
        rows[size] = row
        above = parents[np.uint64(first + row)]
        size += np.uint64((above != giant) & (above != parents[giant]))
    for turn in range(size):
        ahead = indptr[rows[min(turn + np.uint64(AHEAD), size - np.uint64(1))]]
        prefetch(indices, ahead)
        prefetch(values, ahead)
        own = first + rows[turn]
        for i in range(np.uint64(indptr[rows[turn]]), np.uint64(indptr[rows[turn] + 1])):
            if parents[parents[own]] == parents[parents[giant]]:
                break
            other, key = indices[i], sign * values[i]
            if key <= limit:
                join(parents, own, other)
            elif values[i] != math.inf:
                u[count], v[count], keys[count], count = own, other, key, count + 1
    return count
