"""Local search: annealing, moves of whole groups, and recombination."""

from __future__ import annotations

import numpy as np

from ..graphs import additive_linkage, compact, connected_components, roots_of
from ._deadline import Deadline
from ._dense import is_dense, moved_by_table
from ._instance import Instance
from ._moves import LEAST_GAIN, moved
from ._refine import refined

# A level that has fewer nodes by less than this share is not worth building.
_LEAST_SHRINKAGE = 0.002
# The same for a level of groups, which is annealed too.
_LEAST_GROUPING = 0.1
# A dense graph's table pays from this many sweeps.
_SWEEPS_FOR_TABLE = 10
_COLD, _SETTLING_SWEEPS = 0.1, 20


def contracted_greedily(
    graph: Instance, rng: np.random.Generator, deadline: Deadline
) -> np.ndarray:
    """A start that lets the heaviest edges decide first. Only tags may limit the clusters."""
    merges = additive_linkage(graph.edges(), graph.sizes, LEAST_GAIN, deadline.passed)
    labels = graph.limits.with_clashes_alone(compact(roots_of(merges, graph.n)))
    labels = regrouped(graph, labels, 0, 0, rng, deadline)
    if len(graph.limits.tags):  # The contraction knew nothing of them.
        plain = regrouped(graph, np.arange(graph.n), 0, 0, rng, deadline)
        labels = recombined(graph, labels, plain, rng, deadline)
    return labels


def annealed(
    graph: Instance,
    labels: np.ndarray,
    heat: float,
    sweeps: int,
    rng: np.random.Generator,
    deadline: Deadline,
    merging: bool = True,
) -> np.ndarray:
    """Cool from ``heat``, then settle: fully, or without ``merging`` by one cold sweep."""
    schedule = np.linspace(heat, _COLD, sweeps)
    if not merging:
        return compact(moved(graph, labels, np.append(schedule, 0), rng, deadline))
    move = moved_by_table if sweeps > _SWEEPS_FOR_TABLE and is_dense(graph) else moved
    return settled(graph, move(graph, labels, schedule, rng, deadline), rng, deadline)


def settled(
    graph: Instance, labels: np.ndarray, rng: np.random.Generator, deadline: Deadline
) -> np.ndarray:
    """Move nodes, merge clusters on ever coarser levels, and move nodes again. Never loses."""
    cold = np.zeros(_SETTLING_SWEEPS)
    labels = compact(moved(graph, labels, cold, rng, deadline))
    if deadline.passed() or labels.max(initial=-1) + 1 >= (1 - _LEAST_SHRINKAGE) * graph.n:
        return labels
    coarse = graph.contracted(labels)
    merged = settled(coarse, np.arange(coarse.n), rng, deadline)
    if merged.max() + 1 == coarse.n:
        return labels
    return compact(moved(graph, merged[labels], cold, rng, deadline))


def crossed(graph: Instance, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Where two clusterings differ in regions that share no cluster, take the better in each."""
    n = graph.n
    region = connected_components(2 * n, one, other + n)[one]
    better = np.bincount(region, graph.shares(other) - graph.shares(one))[region] >= 0
    return compact(np.where(better, other + n, one))


def recombined(
    graph: Instance,
    one: np.ndarray,
    other: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
) -> np.ndarray:
    """Cross two clusterings, and then move the groups that both keep together."""
    best = crossed(graph, one, other)
    groups = np.unique(one * graph.n + other, return_inverse=True)[1]
    coarse = graph.contracted(groups)
    start = np.zeros(coarse.n, np.int64)
    start[groups] = best
    return settled(coarse, start, rng, deadline)[groups]


def regrouped(
    graph: Instance,
    labels: np.ndarray,
    heat: float,
    sweeps: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> np.ndarray:
    """Move ever larger groups from within the clusters, and then ever smaller ones.

    The groups are annealed from ``heat``, so this may lose unless that is 0.
    """
    groups = refined(graph, labels, rng)
    if deadline.passed() or groups.max(initial=-1) + 1 >= (1 - _LEAST_GROUPING) * graph.n:
        return settled(graph, labels, rng, deadline)
    coarse = graph.contracted(groups)
    start = np.zeros(coarse.n, np.int64)
    start[groups] = compact(labels)
    cold = np.zeros(_SETTLING_SWEEPS)
    schedule = np.append(np.linspace(heat, _COLD, sweeps * (heat > 0)), cold)
    start = moved(coarse, start, schedule, rng, deadline)
    start = regrouped(coarse, start, heat, sweeps, rng, deadline)
    del coarse
    return compact(moved(graph, start[groups], cold, rng, deadline))
