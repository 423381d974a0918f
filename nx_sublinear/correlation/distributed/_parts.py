"""Blocks of a sharded graph, each clustered by the search in memory."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import EdgeList, stable_order
from ...results import Previous
from ...search.memory import Deadline, draw_salt
from ...search.shards import Footprint, ShardedGraph, solve_blocks
from ..problem import Constraints, Objective
from ..search import labels_in_memory
from ._objective import ShardedObjective

FOOTPRINT = Footprint(per_work=60)


def block_size(graph: ShardedGraph) -> int:
    return graph.runner.budget.block_size(FOOTPRINT)


def cluster_blocks(
    objective: ShardedObjective,
    blocks: np.ndarray,
    constraints: Constraints,
    previous: Previous | None,
    rng: np.random.Generator,
    work: int = 0,
) -> np.ndarray:
    """Label each node with a node of its block, or with -1 if it is in none.

    No must-link and no previous cluster may lead out of a block. ``work`` is as for ``Search``.
    """
    graph, (must, members, exclusion_groups) = objective.graph, constraints
    links, entries = (_by_block(blocks[x], blocks.max(initial=-1) + 1) for x in (must[0], members))

    def arguments(nodes: np.ndarray) -> tuple[Any, ...]:
        own_links, own = links[blocks[nodes[0]]], entries[blocks[nodes[0]]]
        ends, places = (np.searchsorted(nodes, x) for x in (must[:, own_links], members[own]))
        earlier = previous and previous.of_nodes(nodes)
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
    objective, rng = Objective.of(edges, missing), np.random.default_rng(seed)
    return labels_in_memory(objective, constraints, previous, rng, deadline, work).astype(np.int32)
