"""From batches of edges in any order to shards."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ...core import Arcs, EdgeList, Repeats
from ..memory import NODE_WORK
from ._graph import ShardedGraph
from ._read import Prepare, as_given, rows_of_arcs
from ._rows import Rows, spans
from ._runner import Dealt, Handle, Runner

# The entries are counted in at most so many runs of nodes, and shards are made of those.
_CELLS = 2**16


def shards_of_batches(
    runner: Runner,
    batches: list[Handle],
    n: int,
    repeats: Repeats = "sum",
    prepare: Prepare = as_given,
    precision: Any = float,
) -> tuple[ShardedGraph, list[Any]]:
    """Sort the rows of a table into shards. Also return the notes of ``prepare``.

    Each batch is an ``EdgeList`` without loops, whose ends are in the order of the table. The
    shards do not depend on how the rows are divided among the batches. The list of those is
    emptied, so that the runner can let go of them.
    """
    width = max(-(-n // _CELLS), 1)
    loads = np.full(max(-(-n // width), 1), NODE_WORK * width)
    for counts in runner.map(_count_ends, [(batch, width) for batch in batches]):
        loads[: len(counts)] += counts
    cells = spans(loads, runner.budget.shard_size(int(loads.sum())))
    homes, limits = np.arange(len(cells) - 1).repeat(np.diff(cells)), np.minimum(cells * width, n)
    shared = runner.share(homes.astype(np.min_scalar_type(len(cells))))
    inboxes = runner.exchange(_deal_arcs, [(x, shared, width) for x in batches], len(limits) - 1)
    batches.clear()
    rule = repeats, prepare, precision
    calls = [(x, a, b, n, *rule) for x, (a, b) in zip(inboxes, pairwise(limits.tolist()))]
    del inboxes
    shards, found = runner.keep(_collect_arcs, calls)
    lengths, notes = zip(*found)
    return ShardedGraph.of(runner, shards, list(lengths)), list(notes)


def _count_ends(edges: EdgeList, width: int) -> np.ndarray:
    cells = -(-edges.n // width)
    return np.bincount(edges.u // width, None, cells) + np.bincount(edges.v // width, None, cells)


def _deal_arcs(edges: EdgeList, homes: np.ndarray, width: int) -> Dealt:
    _, u, v, w = edges
    tails, codes = np.append(u, v), 2 * np.append(v, u) + np.tile(u > v, 2)  # As in ``Arcs``.
    return Dealt.of(homes[tails // width], int(homes[-1]) + 1, tails, codes, np.tile(w, 2))


def _collect_arcs(
    pieces: Iterable[list[np.ndarray]],
    first: int,
    stop: int,
    n: int,
    repeats: Repeats,
    prepare: Prepare,
    precision: Any,
) -> tuple[Rows, tuple[np.ndarray, Any]]:
    u, codes, w = map(np.concatenate, zip(*pieces))
    w = w.astype(np.float32 if precision is np.float32 else float, copy=False)
    paired = Arcs.of((stop - first, n), u - np.int32(first), codes, w).edges(True)[0]
    del u, codes, w
    tails = np.arange(first, stop, dtype=np.int32).repeat(np.diff(paired.indptr))
    arcs = EdgeList(n, tails, paired.indices, paired.weights_for(repeats).astype(float, copy=False))
    arcs, note = prepare(arcs, precision)
    rows = rows_of_arcs(first, stop, arcs)
    return rows, (np.diff(rows.indptr), note)
