"""A problem of partitioning in shards, with the steps that the searches of ``partitions`` take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..memory import (
    FIXED,
    GREEDY,
    ClusterLimits,
    Deadline,
    Instance,
    Rules,
    Searchable,
    count_by_power,
    move_in_place,
    refine,
)
from ._graph import ShardedGraph
from ._moves import Mover
from ._rows import Rows
from ._runner import R


@dataclass(frozen=True)
class ShardedInstance:
    """Like an ``Instance``, but its rows are shards. Once contracted enough, it becomes one."""

    graph: ShardedGraph
    sizes: np.ndarray
    limits: ClusterLimits = field(default_factory=ClusterLimits)

    node_gains, gain, separate_clashes = (
        Instance.node_gains,
        Instance.gain,
        Instance.separate_clashes,
    )

    @property
    def n(self) -> int:
        return self.graph.n

    @property
    def work(self) -> int:
        return self.graph.work

    @property
    def lengths(self) -> np.ndarray:
        return self.graph.lengths

    def in_memory_if_it_fits(self) -> Searchable:
        if self.work > self.graph.runner.budget.gathered_size:
            return self
        return Instance(*self.graph.gathered(), self.sizes, self.limits)

    def without_limits(self) -> ShardedInstance:
        return ShardedInstance(self.graph, self.sizes)

    def within(self, labels: np.ndarray) -> Searchable:
        inner = self.graph.rewritten(Rows.inside, labels.astype(np.int32, copy=False))
        return ShardedInstance(inner, self.sizes, self.limits).in_memory_if_it_fits()

    def reweighed(self, sizes: np.ndarray, limits: ClusterLimits) -> ShardedInstance:
        return ShardedInstance(self.graph, sizes, limits)

    def contract(self, labels: np.ndarray) -> Searchable:
        coarse = self.graph.contract(labels)
        sizes, limits = np.bincount(labels, self.sizes), self.limits.contract(labels, coarse.n)
        return ShardedInstance(coarse, sizes, limits).in_memory_if_it_fits()

    def pieces(self, labels: np.ndarray) -> np.ndarray:
        return self.graph.pieces(labels).astype(np.int64)

    def inside(self, labels: np.ndarray) -> np.ndarray:
        return self.graph.inside(labels)

    def max_gain(self) -> float:
        return sum(self._over_pair_gains(_positive_sum)) / 2

    def gains_by_power(self) -> np.ndarray:
        """Return ``count_by_power`` of what the ends of each entry gain by being together."""
        return np.sum(self._over_pair_gains(count_by_power), axis=0)

    def _over_pair_gains(self, summary: Callable[[np.ndarray], R]) -> list[R]:
        sizes = self.sizes if self.sizes.any() else np.zeros(0)
        return self.graph.map(_pair_gains, summary, sizes)


def _pair_gains(rows: Rows, summary: Callable[[np.ndarray], R], sizes: np.ndarray) -> R:
    indptr, indices, gains = rows.inside()
    if len(sizes):
        gains -= sizes[rows.nodes].repeat(np.diff(indptr)) * sizes[indices]
    return summary(gains)


def _positive_sum(gains: np.ndarray) -> float:
    return float(gains.clip(0).sum())


@move_in_place.register(ShardedInstance)
def _move(
    graph: ShardedInstance,
    labels: np.ndarray,
    temperatures: np.ndarray,
    salt: int,
    rules: Rules,
    deadline: Deadline | None,
) -> int:
    assert (rules.keeps_count, rules.anchors) == (False, 0)
    if not len(temperatures):
        return 0
    if len(rules.awake):
        rules = rules._replace(holds=np.where(rules.awake, rules.holds, FIXED))
    mover = Mover(graph.graph, graph.sizes, graph.limits, labels, rules)
    return mover.run(temperatures, salt, deadline)


@refine.register(ShardedInstance)
def _refine(graph: ShardedInstance, labels: np.ndarray, salt: int, sweeps: int) -> np.ndarray:
    """Move single nodes within their clusters. Unlike in Leiden, a group may come apart again."""
    groups = np.arange(graph.n, dtype=np.int32)
    mover = Mover(graph.graph, graph.sizes, ClusterLimits(), groups, Rules(keys=labels))
    mover.run(GREEDY[: sweeps + 1], salt, graph.graph.runner.deadline)
    return groups
