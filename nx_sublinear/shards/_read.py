"""From a user's graph to shards, in one checked and counted pass."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..access import Reader
from ..csr import CHECKSUM_MODULUS, Selection, block_of, canonicalize, check_block, check_pointers
from ..graphs import CSR, EdgeList, check_sums
from ..partitions import NODE_WORK
from ..process import scipy
from ..sources import CsrSource, WeightRule, symmetric_edges
from ._graph import ShardedGraph
from ._rows import Rows, spans
from ._runner import Dealt, Runner

#: From some checked weights and their precision, to those that a job works on and any note on them.
Prepare = Callable[[np.ndarray, Any], tuple[np.ndarray, Any]]


def as_given(weights: np.ndarray, precision: Any) -> tuple[np.ndarray, None]:
    return weights, None


def read_shards(
    reader: Reader, runner: Runner, prepare: Prepare = as_given
) -> tuple[ShardedGraph, list[Any]]:
    """Copy a graph into shards, with parallel edges added up. Also return the notes.

    Only CSR arrays can be read a part at a time. Any other graph's edges are read whole first.
    """
    if isinstance(reader.source, CsrSource) and reader.bulk is not None:
        matrix = reader.source.as_csr()
        reader.read_entries(matrix.entry_count)
    else:
        matrix = CsrSource(*reader.edges().adjacency(), "weight")
        matrix.parallel = True
    check_pointers(matrix)
    work = matrix.entry_count + NODE_WORK * reader.n
    limits = spans(np.diff(matrix.indptr) + np.int64(NODE_WORK), runner.budget.shard_size(work))
    parts = [(matrix, reader.rule, a, b) for a, b in pairwise(limits.tolist())]
    shards, found = runner.keep(_read, [(*part, prepare, reader.precision) for part in parts])
    lengths, checksums, notes = zip(*found)
    if sum(checksums) % CHECKSUM_MODULUS:  # The two ends of an edge may differ by rounding.
        reader.read_entries(matrix.entry_count)
        inboxes = runner.exchange(
            _deal_mirrored, [(*part, len(parts)) for part in parts], len(parts)
        )
        runner.map(_check_mirrored, [(inbox, reader.index.names) for inbox in inboxes])
    return ShardedGraph.of(runner, shards, list(lengths)), list(notes)


def rows_of_arcs(first: int, stop: int, arcs: EdgeList) -> Rows:
    """Build a shard from all arcs that leave its nodes. Parallel ones add up."""
    ends = (arcs.u - np.int32(first), arcs.v)
    matrix = scipy.sparse.csr_array((arcs.w, ends), (stop - first, arcs.n))
    check_sums(matrix.data)
    return Rows.of(first, CSR(matrix.indptr, matrix.indices, matrix.data))


def _read(
    matrix: CsrSource, rule: WeightRule, first: int, stop: int, prepare: Prepare, precision: Any
) -> tuple[Rows, tuple[np.ndarray, int, Any]]:
    checked = check_block(block_of(matrix, first, stop), matrix, rule, Selection(1.0), True)
    _, _, v, w = checked.block
    arcs = EdgeList(len(matrix.nodes), checked.rows[: len(v)], v.astype(np.int32, copy=False), w)
    if (arcs.u == arcs.v).any():
        arcs = arcs.where(arcs.u != arcs.v)
    weights, note = prepare(arcs.w, precision)
    rows = rows_of_arcs(first, stop, arcs._replace(w=weights))
    return rows, (np.diff(rows.indptr), int(checked.checksum), note)


def _deal_mirrored(matrix: CsrSource, rule: WeightRule, first: int, stop: int, count: int) -> Dealt:
    """Deal the entries so that each meets its mirror image."""
    block = canonicalize(block_of(matrix, first, stop), matrix, rule)
    u, v = block.rows(), block.indices
    return Dealt.of((u.astype(np.int64) + v) % count, count, u, v, block.values)


def _check_mirrored(pieces: Iterable[list[np.ndarray]], names: Any) -> None:
    symmetric_edges(EdgeList(len(names), *map(np.concatenate, zip(*pieces))), names)
