"""From batches of edges in any order to shards."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ...core import EdgeList
from ..memory import NODE_WORK
from ._graph import ShardedGraph
from ._read import rows_of_arcs
from ._rows import Rows, spans
from ._runner import Dealt, Handle, Runner

# The entries are counted in at most so many runs of nodes, and shards are made of those.
_CELLS = 2**16


def shards_of_batches(runner: Runner, batches: list[Handle], n: int) -> ShardedGraph:
    """Sort the edges of some ``EdgeList`` without loops into rows. Parallel ones add up.

    The shards do not depend on how the edges are divided among the batches. The list of those is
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
    calls = [(x, a, b, n) for x, (a, b) in zip(inboxes, pairwise(limits.tolist()))]
    del inboxes
    return ShardedGraph.of(runner, *runner.keep(_collect_arcs, calls))


def _count_ends(edges: EdgeList, width: int) -> np.ndarray:
    cells = -(-edges.n // width)
    return np.bincount(edges.u // width, None, cells) + np.bincount(edges.v // width, None, cells)


def _deal_arcs(edges: EdgeList, homes: np.ndarray, width: int) -> Dealt:
    _, u, v, w = edges
    tails, heads = np.append(u, v), np.append(v, u)
    return Dealt.of(homes[tails // width], int(homes[-1]) + 1, tails, heads, np.tile(w, 2))


def _collect_arcs(
    pieces: Iterable[list[np.ndarray]], first: int, stop: int, n: int
) -> tuple[Rows, np.ndarray]:
    u, v, w = map(np.concatenate, zip(*pieces))
    rows = rows_of_arcs(first, stop, EdgeList(n, u, v, w.astype(float, copy=False)))
    return rows, np.diff(rows.indptr)
