"""Moves of single nodes, annealed: each joins a cluster with odds exp(gain / temperature).

Temperatures are in the units of the weights, which callers scale so that a typical one is about 1.
At a temperature of zero the moves are greedy.
"""

from __future__ import annotations

import math
from functools import singledispatch
from typing import Any

import numpy as np

from ...core import compact, scramble, uniform
from ...support.jit import compiled, inlined, prefetch
from ._deadline import Deadline, has_passed
from ._greedy import LINKS, SIZE, TINY_LINK, WORK_PER_CALL, Rules, join_greedily, move_greedily
from ._instance import Instance, Searchable
from ._limits import Tally, bar_clashes, fits, is_hub, record_move
from ._order import IN_ORDER, draw_salt, visiting_order

#: A move is ignored if it gains less than the best one by more than this times the temperature.
HORIZON = 8.0
# With more nodes than this, the clusters' totals do not fit in the processor's cache.
_CACHED_NODES = 2**20
# A node is skipped for at most this many sweeps.
_LONGEST_SLEEP = 10.0


def move_nodes(
    graph: Searchable,
    labels: np.ndarray,
    temperatures: np.ndarray,
    rng: np.random.Generator | None,
    deadline: Deadline,
    keep_count: bool = False,
) -> np.ndarray:
    """One sweep over the nodes at each falling temperature. At zero, they end when nothing gains.

    With ``keep_count``, no cluster is emptied and none is opened. Without ``rng``, nodes are
    visited in order, so that greedy moves in one component depend on no other.
    """
    labels, salt = labels.astype(np.int32), IN_ORDER if rng is None else draw_salt(rng)
    move_in_place(graph, labels, temperatures, salt, Rules(keeps_count=keep_count), deadline)
    return labels.astype(np.int64) if labels.max(initial=-1) < len(labels) else compact(labels)


@singledispatch
def move_in_place(
    graph: Searchable,
    labels: np.ndarray,
    temperatures: np.ndarray,
    salt: int,
    rules: Rules,
    deadline: Deadline | None,
) -> int:
    """``move_nodes`` on labels of int32, which may then reach twice the number of nodes.

    Return the number of moves. Annealing follows no rule but ``keeps_count`` and ``anchors``.
    """
    assert isinstance(graph, Instance)
    moves, warm = 0, int(np.count_nonzero(temperatures))
    if warm:
        moves += _anneal(graph, labels, temperatures[:warm], salt, rules, deadline)
    if warm < len(temperatures) and not (warm and has_passed(deadline)):
        moves += move_greedily(graph, labels, len(temperatures) - warm, salt, rules, deadline)
    return moves


@singledispatch
def refine(graph: Searchable, labels: np.ndarray, salt: int, sweeps: int) -> np.ndarray:
    """Find small, well-joined groups within the clusters, to be moved as one. Both are of int32.

    As in Leiden, each node that is still alone joins the best group in its cluster. In each further
    one of the ``sweeps``, any node may change its group, which mends those that straddle a cut.
    """
    assert isinstance(graph, Instance)
    groups = join_greedily(graph, labels, salt)
    if sweeps > 1:
        move_greedily(graph.without_limits(), groups, sweeps - 1, salt, Rules(keys=labels), None)
    return groups


def _anneal(
    graph: Instance,
    labels: np.ndarray,
    temperatures: np.ndarray,
    salt: int,
    rules: Rules,
    deadline: Deadline | None,
) -> int:
    n, moves = graph.n, 0
    clusters, members = np.zeros((n, 2)), np.bincount(labels, minlength=n).astype(np.int32)
    clusters[:, SIZE] = np.bincount(labels, graph.sizes, n)
    order = visiting_order(n - rules.anchors, salt).astype(np.uint32)
    state = labels, clusters, members, order, np.zeros(n, np.uint8), graph.limits.tally(labels)
    workspace = np.empty(n + 2, np.uint32), np.empty(n + 2), np.empty(n + 1, np.int32)
    step = max(1, WORK_PER_CALL // graph.work)
    for start in range(0, len(temperatures), step):
        part, own = temperatures[start : start + step], scramble(start, salt)
        sweeps: Any = compiled(_sweeps, graph.work * len(part))
        moves += sweeps(*graph[:4], *state, *workspace, part, own, rules.keeps_count)
        if has_passed(deadline):
            break
    return moves


@inlined
def draw_boltzmann(
    gains: np.ndarray, count: int, best: float, temperature: float, bits: int
) -> int:
    """Draw one of the first ``count`` places, with odds exp(gain / temperature).

    This overwrites ``gains``.
    """
    total, beta = 0.0, 1 / temperature
    for i in range(count):
        loss = (best - gains[i]) * beta
        if loss < HORIZON:
            total += 1.0 if loss == 0 else _exp_minus(loss)
        gains[i] = total
    total *= uniform(bits)
    choice = 0
    while gains[choice] <= total:
        choice += 1
    return choice


@inlined
def _exp_minus(loss: float) -> float:
    """Approximate exp(-loss) by a polynomial, for a loss below ``HORIZON``."""
    x = loss / 16
    odds = 1 - x * (1 - x * (0.5 - x / 6))
    for _ in range(4):
        odds *= odds
    return odds


def _sweeps(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    labels: np.ndarray,
    clusters: np.ndarray,
    members: np.ndarray,
    order: np.ndarray,
    asleep: np.ndarray,
    tally: Tally | None,
    options: np.ndarray,
    gains: np.ndarray,
    empty: np.ndarray,
    temperatures: np.ndarray,
    salt: int,
    keep_count: bool,
) -> int:
    """Sweep once at each temperature, and return the number of moves.

    A node may join a neighbouring cluster, or open a new one, which is its option 0.
    """
    is_large = len(order) > _CACHED_NODES
    spare = draws = moves = 0
    for label in range(len(labels)):
        empty[spare] = label
        spare += members[label] == 0
    for temperature in temperatures:
        for turn in range(len(order)):
            v = order[turn]
            if is_large and turn + 4 < len(order):
                # A label is needed to find its cluster, so labels are prefetched further ahead.
                far, near = order[turn + 4], order[turn + 2]
                if asleep[far] == 0:
                    for e in range(np.uint64(indptr[far]), np.uint64(indptr[far + 1])):
                        prefetch(labels, indices[e])
                if asleep[near] == 0:
                    for e in range(np.uint64(indptr[near]), np.uint64(indptr[near + 1])):
                        prefetch(clusters, labels[np.uint32(indices[e])])
                prefetch(members, labels[near])
            if asleep[v] > 0:
                asleep[v] -= 1
                continue
            own, size = np.uint32(labels[v]), sizes[v]
            if keep_count and members[own] == 1:
                continue
            start, end, count = np.uint64(indptr[v]), np.uint64(indptr[v + 1]), 1
            clusters[own, SIZE] -= size
            members[own] -= 1
            empty[spare] = own
            spare += members[own] == 0
            for e in range(start, end):
                c = np.uint32(labels[np.uint32(indices[e])])
                options[np.uint32(count)], links = c, clusters[c, LINKS]
                count += links == 0
                clusters[c, LINKS] = (links + weights[e]) + TINY_LINK
            if tally is not None and is_hub(tally.limits, v, count):
                bar_clashes(tally, labels, v, clusters[:, LINKS])
            stay = clusters[own, LINKS] - size * clusters[own, SIZE]
            options[0], best = own, stay if clusters[own, LINKS] == 0 else -math.inf
            if not keep_count:
                options[0], best = empty[spare - 1], 0.0
            gains[0], second, choice = best, -math.inf, 0
            for i in range(1, count):
                c = options[i]
                gain = clusters[c, LINKS] - size * clusters[c, SIZE]
                is_in_reach = gain > best - HORIZON * temperature
                if tally is not None and is_in_reach and c != own and not fits(tally, v, c):
                    gain = -math.inf
                gains[i], clusters[c, LINKS] = gain, 0.0
                second = max(second, min(gain, best))
                choice = i if gain > best else choice
                best = max(best, gain)
            if best - second < HORIZON * temperature:
                draws += 1
                choice = draw_boltzmann(gains, count, best, temperature, scramble(draws, salt))
            else:  # A clear choice is unlikely to change soon.
                asleep[v] = int(min((best - second) / 2, _LONGEST_SLEEP))
            c = options[choice]
            spare -= members[c] == 0
            labels[v], moves = c, moves + (c != own)
            clusters[c, SIZE] += size
            members[c] += 1
            if tally is not None and c != own:
                record_move(tally, v, own, c)
    return moves
