"""Updating a clustering, so that little changes and each change lowers the cost."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core import Votes, common_refinement, compact, labels_of_groups
from ...results import Previous
from ...search.memory import Deadline, Searchable, descend, louvain, take_clusters
from ..problem import (
    MOST_SMALL,
    Components,
    Constraints,
    Objective,
    Prices,
    reduce_to_instance,
    split_unlinked,
)
from ._search import Search

# An update may cost this share more than a fresh search, so that records do not move for a smaller
# gain.
_SLACK = 0.0015
# The share for a component in which nothing seems to have changed. It is larger, since two seeds
# alone can differ by a good part of it.
_SLACK_IF_UNCHANGED = 0.03


class Problem(NamedTuple):
    """An objective with its instance, in memory or in shards."""

    objective: Prices
    #: Each node's component, and its node in the instance.
    component: np.ndarray
    groups: np.ndarray
    graph: Searchable
    #: Splits clusters as ``split_unlinked`` does.
    split: Callable[[np.ndarray], np.ndarray]


def labels_in_memory(
    objective: Objective,
    constraints: Constraints,
    previous: Previous | None,
    rng: np.random.Generator,
    deadline: Deadline,
    work: int = 0,
) -> np.ndarray:
    """Search, and then update any previous clusters. ``work`` is as for ``Search``."""
    components = Components(objective, constraints)
    search = Search(components, rng, deadline, work=work)
    if previous is None:
        return search.labels
    return update(components, previous, search.labels, search.is_large, rng)


def update(
    components: Components,
    previous: Previous,
    fresh: np.ndarray,
    is_large: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Repair the previous clusters, improve them greedily, and take what ``fresh`` does better.

    ``is_large`` marks the nodes whose clusters in ``fresh`` depend on the seed. Any other component
    stays as it is if ``fresh`` found its previous clusters again.
    """
    is_stale = is_large | _differs(previous.labels(), fresh)
    is_open = (np.bincount(components.labels, is_stale) > 0)[components.labels]
    if not is_open.any():
        return fresh
    if not is_open.all():
        objective, constraints = components.objective, components.constraints
        components = Components(objective.among(is_open), constraints.among(is_open))
    previous, labels = previous.of_nodes(is_open), fresh.copy()
    objective, constraints = components.objective, components.constraints
    problem = Problem(
        objective,
        components.labels,
        *reduce_to_instance(objective, constraints, previous.links()),
        lambda labels: split_unlinked(objective, labels, constraints),
    )
    labels[is_open] = update_all(problem, previous, compact(fresh[is_open]), is_large[is_open], rng)
    return take_clusters(fresh, labels, is_open)


def update_all(
    problem: Problem,
    previous: Previous,
    fresh: np.ndarray,
    is_large: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """``update`` for all components, whether or not they have changed."""
    objective, component, groups, graph, split = problem
    # The time limit applies only to the fresh search. An update that was cut short would move
    # records for no gain.
    old, deadline = previous.labels(), Deadline()

    def of_groups(labels: np.ndarray) -> np.ndarray:
        return compact(labels_of_groups(labels, groups))

    def improved(labels: np.ndarray) -> np.ndarray:
        labels = objective.crossover(labels, split(labels))
        return objective.crossover(labels, descend(graph, of_groups(labels), deadline)[groups])

    labels = improved(graph.separate_clashes(compact(_majorities(groups, old, previous)))[groups])
    is_touched = (previous.codes < 0) | _differs(old, labels)
    has_changed = is_large & (np.bincount(component, is_touched) > 0)[component]
    regions, saved = objective.savings(labels, fresh)
    is_near = (np.bincount(regions) <= MOST_SMALL) & (np.bincount(regions, is_touched) > 0)
    is_clear = is_near | (np.bincount(regions, is_large) == 0)
    labels = take_clusters(labels, fresh, (is_clear & (saved > 0))[regions])
    for nodes, slack in (has_changed, _SLACK), (is_large & ~has_changed, _SLACK_IF_UNCHANGED):
        most = (1 if previous.takes_all_gains else 1 + slack) * objective.cost_among(nodes, fresh)
        if objective.cost_among(nodes, labels) > most:
            # Smaller steps first: the groups that both keep together move one by one.
            clusters = of_groups(labels)
            cells = common_refinement(clusters, of_groups(fresh))
            start = labels_of_groups(clusters, cells)
            merged = louvain(graph.contract(cells), start, rng, deadline)
            labels = objective.crossover(
                labels, take_clusters(labels, merged[cells[groups]], nodes)
            )
            excess = objective.cost_among(nodes, labels) - most
            labels = _catch_up(objective, labels, fresh, nodes, excess)
    return improved(labels)


def _majorities(groups: np.ndarray, old: np.ndarray, previous: Previous) -> np.ndarray:
    """For each set of must-linked nodes, the old cluster of most of them."""
    cells = common_refinement(groups, old)
    voters, labels = labels_of_groups(groups, cells), labels_of_groups(old, cells)
    votes = Votes(voters, labels, np.bincount(cells, previous.codes >= 0))
    return votes.winners(votes.weights, groups.max() + 1)[0]


def _differs(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each node, whether its two clusters differ."""
    cells = common_refinement(one, other)
    shared = np.bincount(cells)[cells]
    return (shared != np.bincount(one)[one]) | (shared != np.bincount(other)[other])


def _catch_up(
    objective: Prices, labels: np.ndarray, fresh: np.ndarray, nodes: np.ndarray, excess: float
) -> np.ndarray:
    """Take regions from ``fresh`` until ``excess`` is saved.

    Only regions with some of ``nodes`` count, and those that save most for each node come first.
    """
    regions, saved = objective.savings(labels, fresh)
    saved = saved * (np.bincount(regions, nodes) > 0)
    order = np.argsort(-saved / np.bincount(regions), kind="stable")
    is_taken = np.zeros(len(saved), bool)
    is_taken[order] = saved[order].cumsum() - saved[order] < excess
    return take_clusters(labels, fresh, (is_taken & (saved > 0))[regions])
