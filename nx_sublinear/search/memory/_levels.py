"""The search in levels, as in Louvain and Leiden: move nodes, contract groups of them, and repeat.

The one driver runs in two ways, with one result. With a deadline, limits on the clusters or a large
graph, it runs in Python and calls a kernel for each step. Otherwise it is compiled whole when
that pays, since on a small graph those calls take longer than the search.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import scramble
from ...support.jit import account_of, compiled_body, machine_code
from ._deadline import Deadline, has_passed
from ._instance import Instance, Searchable, contracted
from ._moves import Inertia, move_in_place
from ._refine import refine

GREEDY = np.zeros(20)
# A coarser level is built only if it removes more than this share of the nodes that have edges.
_LEAST_SHRINKAGE = 0.002
# The share that a level of groups must remove if it is to be annealed, which takes longer.
_LEAST_GROUPING = 0.1
# A larger graph is searched from Python, which can use threads and notice Ctrl-C between steps.
_MOST_WORK_COMPILED_WHOLE = 2**21
# The seconds that the calls from Python add to one search.
_CALL_SECONDS = 2e-3
_NONE = np.zeros(0)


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


class Resistance(NamedTuple):
    """What a group of nodes must gain to move. Empty arrays mean that any gain will do.

    A group must gain the sum of its nodes' ``holds``, plus the square root of the sum of their
    ``doubts``. A single node must gain only its hold.
    """

    holds: np.ndarray = _NONE
    doubts: np.ndarray = _NONE
    #: As in ``Inertia``.
    split_share: float = 0.0


def search_levels(
    graph: Searchable,
    labels: np.ndarray,
    salt: int,
    schedule: Schedule,
    deadline: Deadline | None = None,
    resistance: Resistance = Resistance(),  # noqa: B008
) -> np.ndarray:
    """Move ever larger groups of nodes, and then ever smaller ones. The new labels are compact."""
    labels = labels.astype(np.int32)
    if deadline is not None:
        # With None, the kernels compile without the code for resistance.
        given = resistance if len(resistance.holds) else None
        return _search(graph, labels, salt, schedule, given, deadline).astype(np.int64)
    is_plain = isinstance(graph, Instance) and not graph.limits.any
    may_be_whole = is_plain and graph.work <= _MOST_WORK_COMPILED_WHOLE
    is_whole = may_be_whole and account_of(_search).compiles(_CALL_SECONDS)
    search = machine_code(_search) if is_whole else _search
    return search(graph, labels, salt, schedule, resistance, None).astype(np.int64)


def _search(
    graph: Searchable,
    labels: np.ndarray,
    salt: int,
    schedule: Schedule,
    resistance: Resistance | None,
    deadline: Deadline | None,
) -> np.ndarray:
    below = [(graph, labels, labels, _inertia(resistance, 0, False))]  # This shows Numba the type.
    below.pop()
    temperatures, refines = schedule.first, schedule.refining > 0
    least = _LEAST_GROUPING if len(schedule.groups) > len(GREEDY) else _LEAST_SHRINKAGE
    current, changed = resistance, -1  # The highest level on which a node has moved.
    while True:
        salt, n = scramble(1, salt), len(labels)
        inertia = _inertia(current, n, len(below) > 0)
        if move_in_place(graph, labels, temperatures, salt, inertia, deadline, False, 0):
            changed = len(below)
        count = renumber(labels, n)
        if has_passed(deadline) or not schedule.climbs:
            break
        linked, groups = _count_linked(graph), labels
        if refines:
            refined = refine(graph, labels, count, salt, schedule.refining)
            refined_count = renumber(refined, n)
            refines = n - refined_count > least * linked
            if refines:
                groups, count = refined, refined_count
            elif len(temperatures) == 0:  # Louvain starts with single nodes.
                temperatures = GREEDY
                continue
        if n - count <= _LEAST_SHRINKAGE * linked:
            break
        below.append((graph, groups, labels, inertia))
        graph, current = contracted(graph, groups, count), _added_up(current, groups, count)
        labels = np.empty(count, np.int32)
        _copy(below[-1][2], labels, groups, False)
        temperatures = schedule.groups if refines or not schedule.refining else GREEDY
    for level in range(len(below) - 1, -1, -1):
        graph, groups, own, inertia = below[level]
        if level < changed:
            own, salt = np.empty(len(groups), np.int32), scramble(1, salt)
            _copy(labels, own, groups, True)
            move_in_place(graph, own, GREEDY, salt, inertia, deadline, False, 0)
        labels = own
    renumber(labels, len(labels))
    return labels


def _inertia(resistance: Resistance | None, n: int, is_coarse: bool) -> Inertia | None:
    return None if resistance is None else _resisting(resistance, n, is_coarse)


@compiled_body(_inertia)
def _resisting(resistance: Resistance, n: int, is_coarse: bool) -> Inertia:
    holds, doubts, split_share = resistance
    if not len(holds):
        return Inertia(np.zeros(n), split_share)
    return Inertia(holds + np.sqrt(doubts) if is_coarse else holds, split_share)


def _added_up(resistance: Resistance | None, groups: np.ndarray, count: int) -> Resistance | None:
    if resistance is None or not len(resistance.holds):
        return resistance
    holds, doubts = (np.bincount(groups, values, count) for values in resistance[:2])
    return Resistance(holds, doubts, resistance.split_share)


@compiled_body(_added_up)
def _add_up(resistance: Resistance, groups: np.ndarray, count: int) -> Resistance:
    if not len(resistance.holds):
        return resistance
    holds, doubts = np.zeros(count), np.zeros(count)
    for v in range(len(groups)):
        holds[groups[v]] += resistance.holds[v]
        doubts[groups[v]] += resistance.doubts[v]
    return Resistance(holds, doubts, resistance.split_share)


def renumber(labels: np.ndarray, bound: int) -> int:
    """Make labels of int32 below ``bound`` compact in place, and return their number."""
    ranks = np.zeros(bound, np.int32)
    ranks[labels] = 1
    ranks.cumsum(out=ranks)
    np.subtract(ranks[labels], 1, out=labels)  # Here ``take`` would copy the labels as int64.
    return int(ranks.max(initial=0))


@compiled_body(renumber)
def _renumber_one_by_one(labels: np.ndarray, bound: int) -> int:
    ranks, count = np.zeros(bound, np.int32), 0
    for label in labels:
        ranks[label] = 1
    for label in range(len(ranks)):
        count, ranks[label] = count + ranks[label], count
    for v in range(len(labels)):
        labels[v] = ranks[labels[v]]
    return count


def _count_linked(graph: Searchable) -> int:
    return int(np.count_nonzero(graph.lengths))


@compiled_body(_count_linked)
def _count_one_by_one(graph: Instance) -> int:
    count = 0
    for v in range(len(graph.sizes)):
        count += graph.indptr[v + 1] > graph.indptr[v]
    return count


def _copy(source: np.ndarray, target: np.ndarray, groups: np.ndarray, is_down: bool) -> None:
    """Copy labels from the groups to their nodes, or from the nodes to their groups."""
    if is_down:
        target[:] = source[groups]
    else:
        target[groups] = source


@compiled_body(_copy)
def _copy_one_by_one(
    source: np.ndarray, target: np.ndarray, groups: np.ndarray, is_down: bool
) -> None:
    for v in range(len(groups)):
        target[v if is_down else groups[v]] = source[groups[v] if is_down else v]
