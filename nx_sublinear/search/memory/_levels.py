"""The search in levels, as in Louvain and Leiden: move nodes, contract groups, and repeat."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import scramble
from ...support.jit import compiled
from ._deadline import Deadline, has_passed
from ._greedy import Rules
from ._instance import Searchable
from ._moves import move_in_place, refine

GREEDY = np.zeros(20)
# A coarser level is built only if it removes more than this share of the nodes that have edges.
_LEAST_SHRINKAGE = 0.002
# The share that a level of groups must remove if it is to be annealed, which takes longer.
_LEAST_GROUPING = 0.1
_NO_RULES = Rules()


class Schedule(NamedTuple):
    """The temperatures of the sweeps, from the graph up to its coarsest level.

    On the way back down, all sweeps are greedy.
    """

    #: The temperatures on the graph itself, and those on each level of groups. Leiden's last
    #: levels, whose nodes are whole clusters, are always greedy.
    first: np.ndarray = GREEDY
    groups: np.ndarray = GREEDY
    #: The sweeps of ``refine``. With none, the levels are made of whole clusters, as in Louvain.
    refining: int = 1
    #: Whether to build coarser levels. If not, only single nodes move.
    climbs: bool = True
    #: The sweeps on a level end when one moves no more than this share of its linked nodes.
    settled: float = 0.0


def search_levels(
    graph: Searchable,
    labels: np.ndarray,
    salt: int,
    schedule: Schedule,
    deadline: Deadline | None = None,
    rules: Rules = _NO_RULES,
) -> np.ndarray:
    """Move ever larger groups of nodes, and then ever smaller ones. The new labels are compact.

    A group must gain the sum of its nodes' holds.
    """
    labels = labels.astype(np.int32)
    below: list[tuple[Searchable, np.ndarray, np.ndarray, Rules]] = []
    temperatures, refines = schedule.first, schedule.refining > 0
    least = _LEAST_GROUPING if len(schedule.groups) > len(GREEDY) else _LEAST_SHRINKAGE
    changed = -1  # The highest level on which a node has moved.
    while True:
        salt, n = scramble(1, salt), len(labels)
        linked = int(np.count_nonzero(graph.lengths))
        rules = rules._replace(few=int(schedule.settled * linked))
        if move_in_place(graph, labels, temperatures, salt, rules, deadline):
            changed = len(below)
        count = renumber(labels)
        if has_passed(deadline) or not schedule.climbs:
            break
        groups = labels
        if refines:
            refined = refine(graph, labels, salt, schedule.refining)
            refined_count = renumber(refined)
            refines = n - refined_count > least * linked
            if refines:
                groups, count = refined, refined_count
            elif len(temperatures) == 0:  # Louvain starts with single nodes.
                temperatures = GREEDY
                continue
        if n - count <= _LEAST_SHRINKAGE * linked:
            break
        below.append((graph, groups, labels, rules))
        graph = graph.contract(groups)
        if len(rules.holds):
            rules = Rules(np.bincount(groups, rules.holds, count), rules.split_share)
        labels = np.empty(count, np.int32)
        labels[groups] = below[-1][2]
        temperatures = schedule.groups if refines or not schedule.refining else GREEDY
    for level in range(len(below) - 1, -1, -1):
        graph, groups, own, rules = below.pop()
        if level < changed:
            own, salt = labels.take(groups), scramble(1, salt)
            if move_in_place(graph, own, GREEDY, salt, rules, deadline):
                renumber(own)
        labels = own
    return labels.astype(np.int64)


def renumber(labels: np.ndarray) -> int:
    """Make labels of int32 compact in place, and return their number."""
    return compiled(_rank)(labels, np.zeros(labels.max(initial=0) + 1, np.int32))


def _rank(labels: np.ndarray, ranks: np.ndarray) -> int:
    count = 0
    for label in labels:
        ranks[label] = 1
    for label in range(len(ranks)):
        count, ranks[label] = count + int(ranks[label]), count
    for v in range(len(labels)):
        labels[v] = ranks[labels[v]]
    return count
