"""Blocks of a sharded graph, each clustered by the search in memory."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...graphs import EdgeList
from ...nodedata import Previous
from ...partitions import Deadline, draw_salt
from ...primitives import stable_order
from ...shards import solve_blocks
from ..problem import Components, Constraints, Objective
from ..search import Search, update
from ._objective import ShardedObjective


def cluster_blocks(
    objective: ShardedObjective,
    blocks: np.ndarray,
    constraints: Constraints,
    previous: Previous | None,
    rng: np.random.Generator,
    work: int = 0,
) -> np.ndarray:
    """Label each node with a node of its block, or with -1 if it is in none.

    No must-link and no previous cluster may lead out of a block. ``work`` is as for the ``Solver``.
    """
    graph, (must, members, exclusion_groups) = objective.graph, constraints
    links, entries = (_by_block(blocks[x], blocks.max(initial=-1) + 1) for x in (must[0], members))

    def arguments(nodes: np.ndarray) -> tuple[Any, ...]:
        own_links, own = links[blocks[nodes[0]]], entries[blocks[nodes[0]]]
        ends, places = (np.searchsorted(nodes, x) for x in (must[:, own_links], members[own]))
        earlier = previous and Previous(previous.codes[nodes], [], np.zeros(0))
        given = Constraints(ends, places, exclusion_groups[own]), earlier
        return objective.missing, *given, draw_salt(rng), graph.runner.deadline, work

    labels = np.full(graph.n, -1, np.int32)
    for nodes, found in solve_blocks(graph, blocks, _cluster, arguments):
        labels[nodes] = nodes[found]
    return labels


def _by_block(homes: np.ndarray, count: int) -> list[np.ndarray]:
    """For each block, the places in ``homes`` that name it."""
    return np.split(stable_order(homes), np.bincount(homes + 1, minlength=count + 1).cumsum())[1:]


def _cluster(
    edges: EdgeList,
    missing: float | None,
    constraints: Constraints,
    previous: Previous | None,
    seed: int,
    deadline: Deadline,
    work: int,
) -> np.ndarray:
    rng = np.random.default_rng(seed)
    components = Components(Objective.of(edges, missing), constraints)
    search = Search(components, rng, deadline, work=work)
    if previous is None:
        return search.labels.astype(np.int32)
    return update(components, previous, search.labels, search.is_large, rng).astype(np.int32)
