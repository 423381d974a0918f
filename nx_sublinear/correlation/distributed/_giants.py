"""The search of the *giants*: the components that fit no block.

The search in levels gives a first clustering. Each round then packs clusters that touch into
blocks, solves those anew, joins clusters across the blocks' borders, and keeps whatever costs less.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...core import compact, labels_of_groups
from ...search.memory import (
    HUGE_WORK,
    contract_greedily,
    descend,
    iterated_local_search,
    leiden_pass,
    louvain,
    move_nodes,
    take_clusters,
)
from ...search.shards import neighbourhoods, pack
from ..problem import ROUNDING, Constraints
from ..search import Problem
from ._objective import ShardedObjective
from ._parts import block_size, cluster_blocks

# Without a time limit, the rounds end when one saves less than this share, or after so many.
_LEAST_SAVING, _MOST_ROUNDS = 0.01, 2
# The same for the further passes of Leiden on the first clustering.
_LEAST_PASS_SAVING, _MOST_PASSES = 0.002, 2
# The temperatures of the first sweeps, if only signs count.
_COOLING = np.linspace(0.19, 0.11, 16)


class Giants:
    """A search that is scaled to the giants' positive weights up to ``largest``.

    It moves the nodes of all components, which spares a copy of the graph. Its steps take and
    return labels of the instance, in which each set of must-linked nodes is one node.
    """

    def __init__(
        self,
        objective: ShardedObjective,
        constraints: Constraints,
        component: np.ndarray,
        is_giant: np.ndarray,
        largest: float,
        rng: np.random.Generator,
    ) -> None:
        self._objective, self._constraints, self._rng = objective, constraints, rng
        self._component, self._is_giant = component, is_giant
        self._deadline = objective.graph.runner.deadline
        self._unit = objective.unit(is_giant, largest)
        self._groups, self._graph = objective.reduced(constraints, component, self._unit)

    @property
    def problem(self) -> Problem:
        return Problem(self._objective, self._component, self._groups, self._graph, self._split)

    def search(self, is_last: bool = True) -> np.ndarray:
        """Return a label for each node of the graph. The last search uses up a time limit."""
        is_endless = is_last and self._deadline.is_set
        limits = (-math.inf, math.inf) if is_endless else (_LEAST_SAVING, _MOST_ROUNDS)
        return self._descend(self._repeat(self._round_of_blocks, self._by_levels(), *limits))

    def polish(self, labels: np.ndarray) -> np.ndarray:
        """Move nodes of the graph where that lowers the true cost."""
        return self._objective.crossover(labels, self._descend(self._of_groups(labels)))

    def _by_levels(self) -> np.ndarray:
        """Search as ``quick_search`` does on a huge graph."""
        graph, rng, deadline = self._graph, self._rng, self._deadline
        if self._objective.by_sign:
            labels = move_nodes(graph, np.arange(graph.n), _COOLING, rng, deadline)
            return louvain(graph, labels, rng, deadline)
        # A pass of Leiden does less in shards, whose refinement is rougher.
        labels = self._repeat(
            lambda labels: leiden_pass(graph, labels, rng, deadline),
            contract_greedily(graph, rng, deadline),
            _LEAST_PASS_SAVING,
            _MOST_PASSES,
        )
        return iterated_local_search(graph, labels, rng, deadline, HUGE_WORK)

    def _repeat(
        self,
        step: Callable[[np.ndarray], np.ndarray],
        labels: np.ndarray,
        least_saving: float,
        most_steps: float,
    ) -> np.ndarray:
        """Take steps until one saves less than this share of the cost, or no time is left."""
        most_gain, cost, steps = self._graph.max_gain(), math.inf, 0
        while steps < most_steps and not self._deadline.passed():
            cost, before = most_gain - self._graph.gain(labels), cost
            if cost <= ROUNDING * most_gain or before - cost < least_saving * cost:
                break
            labels, steps = step(labels), steps + 1
        return labels

    def _round_of_blocks(self, labels: np.ndarray) -> np.ndarray:
        labels = self._split(labels[self._groups]).astype(np.int32)
        return self._of_groups(self._objective.crossover(labels, self._from_blocks(labels)))

    def _from_blocks(self, labels: np.ndarray) -> np.ndarray:
        """Solve blocks of whole clusters anew. A cluster that fits none is shared among several."""
        objective, graph = self._objective, self._objective.graph
        size = block_size(graph)
        parts = take_clusters(labels, self._groups, pack(graph, labels, size) < 0).astype(np.int32)
        parts = neighbourhoods(objective.positive_part(self._unit), parts, size, self._rng)
        blocks = pack(graph, np.where(self._is_giant, parts, -1), size)
        del parts
        found = cluster_blocks(objective, blocks, self._constraints, None, self._rng, graph.work)
        # What is left out are other components, and sets of must-linked nodes that fit no block.
        found = self._of_groups(take_clusters(found, self._groups, found < 0))
        return louvain(self._graph, found, self._rng, self._deadline)[self._groups]

    def _descend(self, labels: np.ndarray) -> np.ndarray:
        labels = self._of_groups(self._split(labels[self._groups]))
        return self._split(descend(self._graph, labels, self._deadline)[self._groups])

    def _of_groups(self, labels: np.ndarray) -> np.ndarray:
        return compact(labels_of_groups(labels, self._groups))

    def _split(self, labels: np.ndarray) -> np.ndarray:
        if self._objective.by_sign:
            return labels
        return self._objective.graph.pieces(labels, self._constraints.must).astype(np.int64)
