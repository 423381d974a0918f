"""From a user's graph to shards, in one checked and counted pass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...core import CSR, EdgeList, check_sums
from ...inputs.access import Reader
from ...inputs.csr import (
    CHECKSUM_MODULUS,
    Selection,
    block_of,
    canonicalize,
    check_block,
    check_pointers,
)
from ...inputs.sources import CsrSource, WeightRule, symmetric_edges
from ...support.process import scipy
from ..memory import NODE_WORK
from ._graph import ShardedGraph
from ._rows import Rows, spans
from ._runner import Dealt, Runner

#: From checked arcs and the precision of their weights, to the arcs that a job works on and any
#: note on them. It gets all parallel arcs of a pair at once.
Prepare = Callable[[EdgeList, Any], tuple[EdgeList, Any]]
# A matrix, its rule, and a range of its rows.
_Part = tuple[CsrSource, WeightRule, int, int]


def as_given(arcs: EdgeList, precision: Any) -> tuple[EdgeList, None]:
    return arcs, None


def read_shards(
    reader: Reader, runner: Runner, prepare: Prepare = as_given
) -> tuple[ShardedGraph, list[Any]]:
    """Copy a graph into shards, with parallel edges added up. Also return the notes.

    Only CSR arrays can be read a part at a time. Any other graph's edges are read whole first.
    """
    parts = _parts(reader, runner.budget.shard_size)
    shards, found = runner.keep(_read, [(*part, prepare, reader.precision) for part in parts])
    lengths, checksums, notes = zip(*found)
    _check_symmetry(reader, runner, parts, sum(checksums))
    return ShardedGraph.of(runner, shards, list(lengths)), list(notes)


def read_batches(reader: Reader, runner: Runner, size: int) -> Iterator[EdgeList]:
    """Yield a graph's edges by rising lower end, from rows of about ``size`` entries at a time."""
    parts, checksum = _parts(reader, lambda work: size), 0
    for part in parts:
        arcs, own = _arcs(*part)
        checksum += own
        yield arcs.where(arcs.u < arcs.v)
    _check_symmetry(reader, runner, parts, checksum)


def _parts(reader: Reader, size_for: Callable[[int], int]) -> list[_Part]:
    """Count one read of the graph, and cut it into parts whose size depends on its work."""
    if isinstance(reader.source, CsrSource) and reader.bulk is not None:
        matrix = reader.source.as_csr()
        reader.read_entries(matrix.entry_count)
    else:
        matrix = CsrSource(*reader.edges().adjacency(), "weight")
        matrix.parallel = True
    check_pointers(matrix)
    work = matrix.entry_count + NODE_WORK * reader.n
    limits = spans(np.diff(matrix.indptr) + np.int64(NODE_WORK), size_for(work))
    return [(matrix, reader.rule, a, b) for a, b in pairwise(limits.tolist())]


def _check_symmetry(reader: Reader, runner: Runner, parts: list[_Part], checksum: int) -> None:
    if checksum % CHECKSUM_MODULUS:  # The two ends of an edge may differ by rounding.
        reader.read_entries(parts[0][0].entry_count)
        calls = [(*part, len(parts)) for part in parts]
        inboxes = runner.exchange(_deal_mirrored, calls, len(parts))
        runner.map(_check_mirrored, [(inbox, reader.index.names) for inbox in inboxes])


def rows_of_arcs(first: int, stop: int, arcs: EdgeList) -> Rows:
    """Build a shard from all arcs that leave its nodes. Parallel ones add up."""
    ends = (arcs.u - np.int32(first), arcs.v)
    matrix = scipy.sparse.csr_array((arcs.w, ends), (stop - first, arcs.n))
    check_sums(matrix.data)
    return Rows.of(first, CSR(matrix.indptr, matrix.indices, matrix.data))


def _read(
    matrix: CsrSource, rule: WeightRule, first: int, stop: int, prepare: Prepare, precision: Any
) -> tuple[Rows, tuple[np.ndarray, int, Any]]:
    arcs, checksum = _arcs(matrix, rule, first, stop)
    arcs, note = prepare(arcs, precision)
    rows = rows_of_arcs(first, stop, arcs)
    return rows, (np.diff(rows.indptr), checksum, note)


def _arcs(matrix: CsrSource, rule: WeightRule, first: int, stop: int) -> tuple[EdgeList, int]:
    """Return the checked entries of some rows without the loops, and their checksum."""
    checked = check_block(block_of(matrix, first, stop), matrix, rule, Selection(1.0))
    _, _, v, w = checked.block
    arcs = EdgeList(len(matrix.nodes), checked.rows, v, w)
    is_loop = arcs.u == arcs.v
    return arcs.where(~is_loop) if is_loop.any() else arcs, int(checked.checksum)


def _deal_mirrored(matrix: CsrSource, rule: WeightRule, first: int, stop: int, count: int) -> Dealt:
    """Deal the entries so that each meets its mirror image."""
    block = canonicalize(block_of(matrix, first, stop), matrix, rule)
    u, v = block.rows(), block.indices
    return Dealt.of((u.astype(np.int64) + v) % count, count, u, v, block.values)


def _check_mirrored(pieces: Iterable[list[np.ndarray]], names: Any) -> None:
    symmetric_edges(EdgeList(len(names), *map(np.concatenate, zip(*pieces))), names)
