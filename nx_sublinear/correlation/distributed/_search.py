"""The search on shards. Components that fit a block are solved there, as in memory.

The others are searched by ``Giants``. If their weights are of several orders, that happens in tiers
from the heaviest edges down, as with a ``HeavyTier``.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence

import numpy as np

from ...core import Queries, labels_of_groups
from ...results import Previous
from ...sampling import exact_estimate
from ...search.memory import POWERS, take_clusters
from ...search.shards import ShardedGraph, Weighing, pack
from .._results import Clustering, clustering
from ..problem import Constraints, Plan, Tier, WeightRange
from ..search import update_all
from ._giants import Giants
from ._objective import ShardedObjective
from ._parts import block_size, cluster_blocks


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
    result.threshold, result.missing = plan.scoring.threshold, plan.scoring.missing
    vars(result).update(margins=margins, _positive_inside=objective.positive_inside(result.labels))
    return result


def labels_in_shards(
    objective: ShardedObjective, plan: Plan, rng: np.random.Generator
) -> np.ndarray:
    constraints, previous = plan.searched, plan.to_update
    component, labels = _cluster_what_fits(objective, constraints, previous, plan.links(), rng)
    if not (is_giant := labels < 0).any():
        return labels
    counts = objective.positive_by_power(is_giant)
    is_tiered = Tier.heaviest(counts) is not None
    found = _search_in_tiers(objective, constraints, is_giant, counts, rng) if is_tiered else None
    giants = Giants(objective, constraints, component, is_giant, _largest(counts), rng)
    found = giants.search() if found is None else giants.polish(found)
    if previous is not None:
        found = update_all(giants.problem, previous, found, is_giant, rng)
    return take_clusters(labels, found, is_giant).astype(np.int32)


def _cluster_what_fits(
    objective: ShardedObjective,
    constraints: Constraints,
    previous: Previous | None,
    links: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's component and its label, which is -1 in a giant."""
    graph = objective.graph
    component = graph.pieces(joined=links)
    blocks = pack(graph, component, block_size(graph))
    return component, cluster_blocks(objective, blocks, constraints, previous, rng)


def _search_in_tiers(
    objective: ShardedObjective,
    constraints: Constraints,
    is_giant: np.ndarray,
    counts: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Cluster each tier by itself. What its heavy edges join is must-linked in the later ones."""
    deadline = objective.graph.runner.deadline
    while not deadline.passed() and (tier := Tier.heaviest(counts)):
        heavy = objective.seen_by(tier, constraints, is_giant)
        labels = _search_tier(heavy, constraints, _largest(counts), False, rng)
        constraints = constraints._replace(
            must=_heavy_links(heavy.graph, tier, labels, constraints)
        )
        counts = counts * ~tier.holds(POWERS)
        del heavy, labels
    rest = objective.seen_by(Tier(0.0), constraints, is_giant)
    return _search_tier(rest, constraints, _largest(counts), True, rng)


def _heavy_links(
    graph: ShardedGraph, tier: Tier, labels: np.ndarray, constraints: Constraints
) -> np.ndarray:
    """Return must-links for the sets that heavy edges within clusters and older links hold."""
    heavy = graph.weighed(Weighing(shift=-math.nextafter(tier.least, 0)))
    nodes, groups = np.arange(graph.n, dtype=np.int32), heavy.pieces(labels, constraints.must)
    leaders = labels_of_groups(nodes, groups).astype(np.int32)[groups]
    return np.array([nodes, leaders])[:, nodes != leaders]


def _search_tier(
    tier: ShardedObjective,
    constraints: Constraints,
    largest: float,
    is_last: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    component, labels = _cluster_what_fits(tier, constraints, None, constraints.must, rng)
    if not (is_giant := labels < 0).any():
        return labels
    found = Giants(tier, constraints, component, is_giant, largest, rng).search(is_last)
    return take_clusters(labels, found, is_giant)


def _largest(counts: np.ndarray) -> float:
    """Return a close bound on the weights that ``count_by_power`` has counted, or 1 if none."""
    return min(2 * float(POWERS[counts > 0].max(initial=0)), sys.float_info.max) or 1.0
