"""Blocks: sets of nodes whose own edges fit in one task, which solves them in memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...core import EdgeList, stable_order
from ..memory import GREEDY, NODE_WORK, ClusterLimits, Schedule, draw_salt, search_levels
from ._graph import ShardedGraph, on_rows
from ._instance import ShardedInstance
from ._rows import Rows, narrowed, spans
from ._runner import Dealt, R

# A hub counts for at most this share of a block. Its entries there mirror those of other nodes.
_HUB_SHARE = 1 / 8
# Groups fill a block only up to this work, so that there are tasks enough for many workers.
_AMPLE_BLOCK = 2**22


def loads_of(graph: ShardedGraph, size: int) -> np.ndarray:
    """Return the work that each node may add to a block of this size."""
    return np.minimum(graph.lengths, int(_HUB_SHARE * size)) + np.int32(NODE_WORK)


def neighbourhoods(
    graph: ShardedGraph, groups: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Join compact ``groups`` of nodes that touch, into communities that each fit a block.

    The weights must be about 1, and not negative. A group that fits no block stays as it is.
    """
    strengths = graph.strengths()
    strengths /= math.sqrt(strengths.sum() or 1)
    limits = ClusterLimits(loads_of(graph, size).astype(float), float(size))
    fine = ShardedInstance(graph, strengths, limits)
    coarse = fine.contract(groups) if groups.max() + 1 < graph.n else fine
    del fine, strengths, limits
    schedule = Schedule(GREEDY[:3], GREEDY[:3], refining=0)
    alone = np.arange(coarse.n, dtype=np.int32)
    found = search_levels(coarse, alone, draw_salt(rng), schedule, graph.runner.deadline)
    return found.astype(np.int32)[groups]


def pack(graph: ShardedGraph, groups: np.ndarray, size: int) -> np.ndarray:
    """Return each node's block, such that no group is divided.

    It is -1 for a node whose group is -1, or is too large for a block.
    """
    loads = np.bincount(groups + 1, loads_of(graph, size), 1).astype(np.int64)
    is_left_out = loads > size
    is_left_out[0] = True
    loads[is_left_out] = 0
    # Blocks of about equal size end at about the same time.
    total, largest = int(loads.sum()), int(loads.max())
    even = total // (total // min(size, _AMPLE_BLOCK) + 1)
    limits = spans(loads, min(size, even + largest))
    homes = np.arange(len(limits) - 1, dtype=np.int32).repeat(np.diff(limits))
    homes[is_left_out] = -1
    return homes[groups + 1]


def solve_blocks(
    graph: ShardedGraph,
    blocks: np.ndarray,
    solve: Callable[..., R],
    arguments: Callable[[np.ndarray], Sequence[Any]],
    keys: np.ndarray | None = None,
) -> Iterator[tuple[np.ndarray, R]]:
    """Yield the nodes of each block, and ``solve(edges, *arguments(nodes))`` for it.

    ``edges`` are those within the block, by their ends' places among its rising nodes. With
    ``keys``, which must divide the blocks further, only those whose ends have the same key count.
    """
    runner, count = graph.runner, int(blocks.max(initial=-1)) + 1
    if not count:
        return
    keys = blocks if keys is None else keys.astype(np.int32, copy=False)
    inboxes = runner.exchange(on_rows, graph.calls(_deal_edges, keys, count, own=[blocks]), count)
    limits = np.bincount(blocks + 1).cumsum()[:-1]
    members = np.split(stable_order(blocks).astype(np.int32), limits)[1:]
    calls = [
        (solve, inbox, runner.share((nodes, *arguments(nodes))))
        for inbox, nodes in zip(inboxes, members)
    ]
    del inboxes
    yield from zip(members, runner.map(_solve, calls))


def _deal_edges(rows: Rows, keys: np.ndarray, count: int, blocks: np.ndarray) -> Dealt:
    order = stable_order(blocks)[np.count_nonzero(blocks < 0) :]
    nodes = (rows.first + order).astype(np.int32)
    indptr, v, w = rows.inside(keys, nodes)
    u = nodes.repeat(np.diff(indptr))
    kept = np.flatnonzero(u < v)
    starts = np.searchsorted(kept, indptr[np.searchsorted(blocks[order], np.arange(count + 1))])
    return Dealt([u[kept], v[kept], narrowed(w[kept])], [starts] * 3)


def _solve(
    solve: Callable[..., R], pieces: Iterable[list[np.ndarray]], given: tuple[Any, ...]
) -> R:
    (nodes, *arguments), (*ends, w) = given, map(np.concatenate, zip(*pieces))
    u, v = (np.searchsorted(nodes, x).astype(np.int32) for x in ends)
    del ends
    return solve(EdgeList(len(nodes), u, v, w.astype(float, copy=False)).merged(np.add), *arguments)
