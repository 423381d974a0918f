"""Moves of single nodes, annealed: each joins a cluster with odds exp(gain / temperature).

Temperatures are in the units of the weights, which callers scale so that a typical one is about 1.
"""

from __future__ import annotations

import math
from functools import singledispatch
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core import scramble, uniform
from ...support.jit import compiled, inlined, prefetch
from ...support.process import thread_map
from ._deadline import Deadline, has_passed
from ._instance import Instance, Searchable
from ._limits import Tally, bar_clashes, fits, is_hub, record_move
from ._members import threads_for

#: One compiled call does about this much work, so that Ctrl-C and the deadline take effect soon.
WORK_PER_CALL = 2**24
#: A move is ignored if it gains less than the best one by more than this times the temperature.
HORIZON = 8.0
#: A gain below this is taken for rounding error.
LEAST_GAIN = 1e-9
# With more nodes than this, the clusters' totals do not fit in the processor's cache.
_CACHED_NODES = 2**20
# A cluster's size and the weight of its edges to the current node are adjacent, to share a cache
# line.
_SIZE, _LINKS = range(2)
#: This is added to each sum of edge weights, so that a cluster whose edges cancel to 0 is still
#: seen to be a neighbour.
TINY_LINK = 1e-200
# With this salt, the nodes are visited in their own order.
_IN_ORDER = 0
# Nodes are visited in blocks of up to _BLOCK. A node is skipped for at most _LONGEST_SLEEP sweeps.
_BLOCK = 64
_LONGEST_SLEEP = 10.0


class _State(NamedTuple):
    """The current clustering, the order of the visits, and the nodes to skip."""

    labels: np.ndarray
    #: A row (size, links) for each cluster, and its number of nodes.
    clusters: np.ndarray
    members: np.ndarray
    order: np.ndarray
    asleep: np.ndarray


class Inertia(NamedTuple):
    """What greedy moves must gain, so that a clustering changes only for a reason."""

    #: For each node, the least gain of a move.
    holds: np.ndarray
    #: To leave for a new cluster, a node needs to gain no more than this share of what its cluster
    #: would gain by splitting into two equal halves with no edge between them.
    split_share: float


def move_nodes(
    graph: Searchable,
    labels: np.ndarray,
    temperatures: np.ndarray,
    rng: np.random.Generator | None,
    deadline: Deadline,
    keep_count: bool = False,
) -> np.ndarray:
    """One sweep over the nodes at each temperature. At zero, sweeps end when nothing gains.

    With ``keep_count``, no cluster is emptied and none is opened. Without ``rng``, nodes are
    visited in order, so that greedy moves in one component depend on no other.
    """
    labels, salt = labels.astype(np.int32), _IN_ORDER if rng is None else draw_salt(rng)
    move_in_place(graph, labels, temperatures, salt, None, deadline, keep_count, 0)
    return labels.astype(np.int64)


@singledispatch
def move_in_place(
    graph: Searchable,
    labels: np.ndarray,
    temperatures: np.ndarray,
    salt: int,
    inertia: Inertia | None,
    deadline: Deadline | None,
    keep_count: bool,
    anchors: int,
) -> int:
    """``move_nodes`` on labels of int32. Return the number of moves.

    The last nodes, as many as ``anchors``, stay where they are.
    """
    assert isinstance(graph, Instance)
    n, moves = len(labels), 0
    if len(temperatures) == 0:
        return moves
    clusters, members = np.zeros((n, 2)), np.zeros(n, np.int32)
    order = visiting_order(n - anchors, salt)
    state = _State(labels, clusters, members, order, np.zeros(n, np.uint8))
    _prepare(graph, state, inertia)
    tally = graph.limits.tally(labels)
    workspace = np.empty(n + 2, np.uint32), np.empty(n + 2), np.empty(n + 1, np.int32)
    step = max(1, WORK_PER_CALL // graph.work)
    for start in range(0, len(temperatures), step):
        schedule, own = temperatures[start : start + step], scramble(start, salt)
        made, has_converged = compiled(_sweeps, graph.work * (2 + int(np.count_nonzero(schedule))))(
            graph, state, tally, inertia, schedule, own, keep_count, workspace
        )
        moves += made
        if has_converged or has_passed(deadline):
            break
    return moves


def _prepare(graph: Instance, state: _State, inertia: Inertia | None) -> None:
    """Count each cluster's size and nodes. With ``inertia``, also mark the nodes to skip."""
    n = len(state.labels)
    state.clusters[:, _SIZE] = np.bincount(state.labels, graph.sizes, n)
    state.members[:] = np.bincount(state.labels, minlength=n)
    if inertia is not None:
        limits = np.linspace(0, n, threads_for(len(graph.indices)) + 1).astype(int).tolist()
        thread_map(
            lambda span: compiled(_screen)(graph, state, inertia, *span), list(pairwise(limits))
        )


def _screen(graph: Instance, state: _State, inertia: Inertia, first: int, stop: int) -> None:
    """Skip the nodes that gain more where they are than all their other edges weigh.

    That needs no sum for each cluster, and in a good clustering it spares most visits.
    """
    indptr, indices, weights, sizes = graph.indptr, graph.indices, graph.weights, graph.sizes
    labels, clusters, members, asleep = state.labels, state.clusters, state.members, state.asleep
    for v in range(np.uint64(first), np.uint64(stop)):
        own, inside, outside = np.uint32(labels[v]), 0.0, 0.0
        if members[own] > 1:
            for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                is_inside = labels[np.uint32(indices[e])] == own
                inside += weights[e] * is_inside
                outside += max(weights[e], 0.0) * (not is_inside)
            stay = inside - sizes[v] * (clusters[own, _SIZE] - sizes[v])
            if stay >= 0:
                stay += inertia.holds[v]
            asleep[v] = stay >= outside


def draw_salt(rng: np.random.Generator) -> int:
    """Draw the integer from which a kernel hashes all its random choices."""
    return int(rng.integers(1, 2**62))


def visiting_order(n: int, salt: int) -> np.ndarray:
    """Order the nodes in shuffled blocks of consecutive ones, which keeps memory reads local."""
    size = min(max(n // 256, 1), _BLOCK)
    order = np.empty(n, np.uint32)
    compiled(_shuffle_blocks)(order, np.empty((n + size - 1) // size, np.uint32), size, salt)
    return order


def _shuffle_blocks(order: np.ndarray, blocks: np.ndarray, size: int, salt: int) -> None:
    for i in range(len(blocks)):
        j = i if salt == _IN_ORDER else scramble(i, salt) % (i + 1)
        blocks[i] = blocks[j]
        blocks[j] = i
    count = 0
    for block in blocks:
        first, stop = block * size, min((block + 1) * size, len(order))
        for v in range(first, stop):
            order[count] = first + stop - 1 - v if salt & 1 else v
            count += 1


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
    graph: Instance,
    state: _State,
    tally: Tally | None,
    inertia: Inertia | None,
    temperatures: np.ndarray,
    salt: int,
    keep_count: bool,
    workspace: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[int, bool]:
    """Sweep once at each temperature. Return the number of moves, and whether they converged.

    A node may join a neighbouring cluster, or open a new one, which is its option 0.
    """
    indptr, indices, weights, sizes = graph.indptr, graph.indices, graph.weights, graph.sizes
    labels, clusters, members, order, asleep = state
    options, gains, empty = workspace
    is_large = len(order) > _CACHED_NODES
    spare = draws = moves = 0
    for label in range(len(labels)):
        empty[spare] = label
        spare += members[label] == 0
    for temperature in temperatures:
        improved = False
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
                asleep[v] -= temperature > 0
                continue
            own, size = np.uint32(labels[v]), sizes[v]
            if keep_count and members[own] == 1:
                continue
            start, end, count = np.uint64(indptr[v]), np.uint64(indptr[v + 1]), 1
            clusters[own, _SIZE] -= size
            members[own] -= 1
            empty[spare] = own
            spare += members[own] == 0
            for e in range(start, end):
                c = np.uint32(labels[np.uint32(indices[e])])
                options[np.uint32(count)], links = c, clusters[c, _LINKS]
                count += links == 0
                clusters[c, _LINKS] = (links + weights[e]) + TINY_LINK
            if tally is not None and is_hub(tally.limits, v, count):
                bar_clashes(tally, labels, v, clusters[:, _LINKS])
            stay = clusters[own, _LINKS] - size * clusters[own, _SIZE]
            options[0], best = own, stay if clusters[own, _LINKS] == 0 else -math.inf
            if not keep_count:
                options[0], best = empty[spare - 1], 0.0
            gains[0], second, choice = best, -math.inf, 0
            for i in range(1, count):
                c = options[i]
                gain = clusters[c, _LINKS] - size * clusters[c, _SIZE]
                is_in_reach = gain > best - HORIZON * temperature
                if tally is not None and is_in_reach and c != own and not fits(tally, v, c):
                    gain = -math.inf
                gains[i], clusters[c, _LINKS] = gain, 0.0
                second = max(second, min(gain, best))
                choice = i if gain > best else choice
                best = max(best, gain)
            c, least = options[choice], LEAST_GAIN
            if inertia is not None:
                half = (size + clusters[own, _SIZE]) / 2
                apart = inertia.split_share * half * half
                least += min(inertia.holds[v], apart) if choice == 0 else inertia.holds[v]
            if best - second < HORIZON * temperature:
                draws += 1
                c = options[draw_boltzmann(gains, count, best, temperature, scramble(draws, salt))]
            elif temperature > 0:
                # A clear choice is unlikely to change soon, so the node is skipped for a few
                # sweeps.
                asleep[v] = int(min((best - second) / 2, _LONGEST_SLEEP))
            elif best > stay + least:
                improved, asleep[v] = True, 1
                # Wake the neighbours, except those in the new cluster that have a positive edge to
                # this node.
                for e in range(start, end):
                    u = np.uint32(indices[e])
                    asleep[u] *= (labels[u] == c) & (weights[e] > 0)
            else:
                c, asleep[v] = own, 1  # Skip it until a neighbour moves.
            spare -= members[c] == 0
            labels[v], moves = c, moves + (c != own)
            clusters[c, _SIZE] += size
            members[c] += 1
            if tally is not None and c != own:
                record_move(tally, v, own, c)
        if temperature == 0 and not improved:
            return moves, True
    return moves, False
