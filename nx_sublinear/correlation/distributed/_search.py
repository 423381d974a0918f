"""The search on shards. Components that fit a block are solved there, as in memory.

For the others, the *giants*, the search in levels gives a first clustering. Each round then packs
clusters that touch into blocks, solves those anew, joins clusters across the blocks' borders, and
keeps whatever costs less.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...estimate import Queries
from ...graphs import compact, labels_of_groups
from ...partitions import (
    HUGE_WORK,
    descend,
    iterated_local_search,
    leiden_pass,
    louvain,
    move_nodes,
    recombine,
    take_clusters,
)
from ...sampling import exact_estimate
from ...shards import Footprint, ShardedGraph, neighbourhoods, pack
from .._results import Clustering, clustering
from ..lp import LONG_COOLINGS
from ..problem import Plan, WeightRange
from ..search import Problem, update_all
from ._objective import ShardedObjective
from ._parts import cluster_blocks

FOOTPRINT = Footprint(per_work=60)
# Without a time limit, the rounds end when one saves less than this share, or after so many.
_LEAST_SAVING, _MOST_ROUNDS = 0.01, 2
# The same for the passes of Leiden that follow Louvain.
_LEAST_PASS_SAVING, _MOST_PASSES = 0.002, 3


def warn_of_weights(graph: ShardedGraph, notes: list[WeightRange], plan: Plan) -> None:
    """Warn as a run in memory does, from the notes of ``Scoring.prepare``."""
    weights = WeightRange.joined(notes)._replace(edges=graph.edge_count)
    plan.scoring.warn_of_misreading(weights, graph.n, plan.searched)


def cluster_shards(
    graph: ShardedGraph,
    plan: Plan,
    rng: np.random.Generator,
    nodes: Sequence[object],
    queries: Queries,
    has_sets: bool,
) -> Clustering:
    """Cluster a graph that ``Scoring.prepare`` has weighed."""
    objective = ShardedObjective(graph, plan.scoring.missing)
    labels = labels_in_shards(objective, plan, rng)
    cost = exact_estimate(objective.cost(labels), queries)
    margins = objective.margins(labels, plan.constraints)
    result = clustering(labels, nodes, cost, plan.previous, has_sets)
    result.margins = margins
    return result


def labels_in_shards(
    objective: ShardedObjective, plan: Plan, rng: np.random.Generator
) -> np.ndarray:
    graph = objective.graph
    component = graph.pieces(joined=plan.links())
    blocks = pack(graph, component, graph.runner.budget.block_size(FOOTPRINT))
    labels = cluster_blocks(objective, blocks, plan.searched, plan.to_update, rng)
    del blocks
    if not (is_giant := labels < 0).any():
        return labels
    giants = _Giants(objective, plan, component, is_giant, rng)
    found = giants.search()
    if plan.to_update is not None:
        found = update_all(giants.problem, plan.to_update, found, is_giant, rng)
    return take_clusters(labels, found, is_giant).astype(np.int32)


class _Giants:
    """The search of the components that fit no block.

    It moves the nodes of all components, which spares a copy of the graph.
    """

    def __init__(
        self,
        objective: ShardedObjective,
        plan: Plan,
        component: np.ndarray,
        is_giant: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._objective, self._constraints = objective, plan.searched
        self._is_giant, self._rng = is_giant, rng
        runner = objective.graph.runner
        self._deadline, self._size = runner.deadline, runner.budget.block_size(FOOTPRINT)
        self._groups, self._graph = objective.reduced(plan.searched, component)
        self._component = component

    @property
    def problem(self) -> Problem:
        return Problem(self._objective, self._component, self._groups, self._graph, self._split)

    def search(self) -> np.ndarray:
        objective, deadline = self._objective, self._deadline
        best = self._split(self._by_levels()[self._groups])
        cost, rounds = objective.cost_among(self._is_giant, best), 0
        while cost > 0 and not deadline.passed():
            best = self._split(objective.crossover(best, self._from_blocks(best)))
            cost, before, rounds = objective.cost_among(self._is_giant, best), cost, rounds + 1
            has_stalled = before - cost < _LEAST_SAVING * cost
            if not deadline.is_set and (has_stalled or rounds == _MOST_ROUNDS):
                break
        return self._split(descend(self._graph, self._of_groups(best), deadline)[self._groups])

    def _by_levels(self) -> np.ndarray:
        """Search as the ``Solver`` does on a huge graph, but start with Louvain and Leiden."""
        graph, rng, deadline = self._graph, self._rng, self._deadline
        if self._objective.by_sign:
            labels = move_nodes(graph, np.arange(graph.n), LONG_COOLINGS[0], rng, deadline)
            return louvain(graph, labels, rng, deadline)
        labels = louvain(graph, np.arange(graph.n), rng, deadline)
        if len(graph.limits.exclusion_groups):
            # Of the nodes that exclude each other, the first to join a cluster has stayed there.
            # In a clustering that ignores the groups, the one that gains most can be chosen.
            free = louvain(graph.without_limits(), np.arange(graph.n), rng, deadline)
            labels = recombine(graph, graph.separate_clashes(free), labels, rng, deadline)
        return iterated_local_search(graph, self._by_leiden(labels), rng, deadline, HUGE_WORK)

    def _by_leiden(self, labels: np.ndarray) -> np.ndarray:
        """Move parts of clusters, since Louvain cannot undo a merge that was a close call."""
        cost = self._objective.cost_among(self._is_giant, labels[self._groups])
        for _ in range(_MOST_PASSES):
            if cost == 0 or self._deadline.passed():
                break
            labels = leiden_pass(self._graph, labels, self._rng, self._deadline)
            cost, before = self._objective.cost_among(self._is_giant, labels[self._groups]), cost
            if before - cost < _LEAST_PASS_SAVING * cost:
                break
        return labels

    def _from_blocks(self, labels: np.ndarray) -> np.ndarray:
        """Solve blocks of whole clusters anew. A cluster that fits none is shared among several."""
        graph, size = self._objective.graph, self._size
        parts = take_clusters(labels, self._groups, pack(graph, labels, size) < 0).astype(np.int32)
        parts = neighbourhoods(self._objective.positive_part(), parts, size, self._rng)
        blocks = pack(graph, np.where(self._is_giant, parts, -1), size)
        del parts
        found = cluster_blocks(
            self._objective, blocks, self._constraints, None, self._rng, graph.work
        )
        # What is left out are other components, and sets of must-linked nodes that fit no block.
        found = self._of_groups(take_clusters(found, self._groups, found < 0))
        return louvain(self._graph, found, self._rng, self._deadline)[self._groups]

    def _of_groups(self, labels: np.ndarray) -> np.ndarray:
        return compact(labels_of_groups(labels, self._groups))

    def _split(self, labels: np.ndarray) -> np.ndarray:
        if self._objective.by_sign:
            return labels
        return self._objective.graph.pieces(labels, self._constraints.must).astype(np.int64)
