"""A CSR matrix's components under the edges whose key, ``sign * weight``, is within a limit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core import AHEAD, EdgeList, flatten, join, number_sets, singletons
from ...support.jit import compiled, prefetch
from ..sources import CsrSource
from ._blocks import RowBlock, block_of, block_spans

_ROOTS_SAMPLED = 256


class ThresholdComponents(NamedTuple):
    """The component of each node, and their number."""

    labels: np.ndarray
    size: int
    #: Some of the edges beyond the limit, including all that join two components. An edge may be
    #: listed twice.
    edges: EdgeList


def components_below(source: CsrSource, sign: float, limit: float) -> ThresholdComponents:
    """A union-find pass over a canonical matrix, after Sutton, Ben-Nun and Barak.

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
        size = len(block.indices)  # Memory that is never written costs nothing.
        out = EdgeList(n, np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size))
        outside = np.empty(len(block.indptr), np.uint32)
        count = compiled(_join_rows)(block, giant, parents, sign, limit, outside, out)
        parts.append([column[:count].copy() for column in out[1:]])
    count = compiled(number_sets)(parents)
    return ThresholdComponents(
        parents.view(np.int32), count, EdgeList(n, *map(np.concatenate, zip(*parts)))
    )


def _join_first_edges(block: RowBlock, parents: np.ndarray, sign: float, limit: float) -> None:
    """Join each node by its first edges.

    Only edges to lower nodes count, so each node is still alone when its turn comes.
    """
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
            join(parents, np.int32(own), np.int32(other))


def _join_rows(
    block: RowBlock,
    giant: int,
    parents: np.ndarray,
    sign: float,
    limit: float,
    rows: np.ndarray,
    out: EdgeList,
) -> int:
    """Join the nodes outside the giant component along their edges within the limit.

    Copy their other edges to ``out``, and return how many those are. ``rows`` is scratch.
    """
    (first, indptr, indices, values), (_, u, v, keys) = block, out
    size, count = np.uint64(0), 0
    for row in range(len(indptr) - 1):
        rows[size] = row
        above = parents[np.uint64(first + row)]
        size += np.uint64((above != giant) & (above != parents[giant]))
    for turn in range(np.int64(size)):
        if turn + AHEAD < size:
            prefetch(indices, indptr[rows[turn + AHEAD]])
            prefetch(values, indptr[rows[turn + AHEAD]])
        own = first + rows[turn]
        for i in range(np.uint64(indptr[rows[turn]]), np.uint64(indptr[rows[turn] + 1])):
            if parents[parents[own]] == parents[parents[giant]]:
                break
            other, key = indices[i], sign * values[i]
            if key <= limit:
                join(parents, np.int32(own), np.int32(other))
            elif values[i] != math.inf:
                u[count], v[count], keys[count], count = own, other, key, count + 1
    return count
