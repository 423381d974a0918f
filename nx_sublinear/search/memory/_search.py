"""Local search: annealing, moves of whole groups, and recombination."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch

import numpy as np

from ...core import (
    common_refinement,
    compact,
    in_order_of_meeting,
    labels_of_groups,
)
from ._crossover import partition_crossover
from ._deadline import Deadline
from ._dense import is_dense, move_by_table
from ._instance import Instance, Searchable
from ._levels import GREEDY, Schedule, search_levels
from ._merging import merged_greedily
from ._moves import move_nodes
from ._order import draw_salt

_FINAL_TEMPERATURE, _GROUP_SWEEPS = 0.1, 10


@singledispatch
def merge_greedily(graph: Searchable, rng: np.random.Generator, deadline: Deadline) -> np.ndarray:
    """Merge the two clusters that gain most, until none gain. This ignores the limits."""
    assert isinstance(graph, Instance)
    return merged_greedily(graph, deadline)


def contract_greedily(
    graph: Searchable, rng: np.random.Generator, deadline: Deadline
) -> np.ndarray:
    """Find a first clustering in which the heaviest edges decide first.

    The instance may have exclusion groups, but no capacity.
    """
    labels = graph.separate_clashes(merge_greedily(graph, rng, deadline))
    labels = leiden_pass(graph, labels, rng, deadline)
    if len(graph.limits.exclusion_groups):  # The greedy merges ignored the exclusion groups.
        plain = leiden_pass(graph, np.arange(graph.n), rng, deadline)
        labels = recombine(graph, labels, plain, rng, deadline)
    return labels


def anneal(
    graph: Searchable,
    labels: np.ndarray,
    temperature: float,
    sweeps: int,
    rng: np.random.Generator,
    deadline: Deadline,
    merging: bool = True,
) -> np.ndarray:
    """Cool from ``temperature``, and then run Louvain.

    Without ``merging``, end with one greedy sweep instead.
    """
    schedule = np.linspace(temperature, _FINAL_TEMPERATURE, sweeps)
    if not merging:
        return compact(move_nodes(graph, labels, np.append(schedule, 0), rng, deadline))
    if isinstance(graph, Instance) and is_dense(graph):
        return louvain(graph, move_by_table(graph, labels, schedule, rng, deadline), rng, deadline)
    return louvain(graph, move_nodes(graph, labels, schedule, rng, deadline), rng, deadline)


def louvain(
    graph: Searchable, labels: np.ndarray, rng: np.random.Generator, deadline: Deadline | None
) -> np.ndarray:
    """Move nodes, merge clusters on coarser levels, and move nodes again. The gain never falls."""
    return search_levels(graph, labels, draw_salt(rng), Schedule(refining=0), deadline)


def recombine(
    graph: Searchable,
    one: np.ndarray,
    other: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline | None,
) -> np.ndarray:
    """Take the better clustering in each region, and then move the groups that both share."""
    best = partition_crossover(graph, one, other)
    groups = common_refinement(one, other)
    return louvain(graph.contract(groups), labels_of_groups(best, groups), rng, deadline)[groups]


def leiden_pass(
    graph: Searchable,
    labels: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
    temperature: float = 0,
) -> np.ndarray:
    """Move ever larger groups from within the clusters, and then ever smaller ones.

    The groups are annealed from ``temperature``, so this may lose unless that is 0.
    """
    cooling = np.linspace(temperature, _FINAL_TEMPERATURE, _GROUP_SWEEPS * (temperature > 0))
    schedule = Schedule(
        first=GREEDY[:0] if temperature else GREEDY, groups=np.append(cooling, GREEDY)
    )
    return search_levels(graph, labels, draw_salt(rng), schedule, deadline)


def descend(
    graph: Searchable,
    labels: np.ndarray,
    deadline: Deadline,
    split: Callable[[np.ndarray], np.ndarray] = in_order_of_meeting,
) -> np.ndarray:
    """Move nodes in order, and merge clusters, until no such step gains.

    ``split`` may split clusters at no loss between the sweeps. It numbers them by first nodes.
    """
    labels = split(labels)
    for _ in GREEDY:
        if deadline.passed():
            break
        moved = move_nodes(graph, labels, GREEDY, None, deadline)
        if np.array_equal(moved, labels):
            coarse = graph.contract(labels)
            moved = move_nodes(coarse, np.arange(coarse.n), np.zeros(1), None, deadline)[labels]
        if np.array_equal(moved, labels):
            break
        labels = split(moved)
    return labels
