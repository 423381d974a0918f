"""Moves of single nodes, annealed: each joins a cluster with odds exp(gain / temperature).

Temperatures are in the units of the weights, which callers scale so that a typical one is about 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..jit import compiled, inlined, prefetch
from ..primitives import scramble, uniform
from ._deadline import Deadline
from ._instance import Instance
from ._limits import Tally, bar_clashes, borrow, fits, is_hub, record_move

#: Work of one compiled call, so that Ctrl-C and the deadline are heard in time.
WORK_PER_CALL = 2**24
#: Moves that lose more than this many temperatures are not weighed.
HORIZON = 8.0
#: A smaller gain is rounding.
LEAST_GAIN = 1e-9
# The clusters of more nodes than this do not stay in the processor's cache.
_CACHED_NODES = 2**16
# A cluster's size and its links to the node in hand lie side by side, to share a cache line.
_SIZE, _LINKS = range(2)
#: Links start from this, so that a cluster whose edges cancel still counts as met.
TINY_LINK = 1e-200
# Nodes are visited in blocks of up to this many, and sit out up to this many sweeps.
_BLOCK = 64
_LONGEST_SLEEP = 10.0


class _State(NamedTuple):
    """A clustering under way, and which nodes to visit."""

    labels: np.ndarray
    #: A row (size, links) for each cluster, and its number of nodes.
    clusters: np.ndarray
    members: np.ndarray
    order: np.ndarray
    asleep: np.ndarray


def move_nodes(
    graph: Instance,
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
    n, labels = graph.n, labels.astype(np.int32)
    clusters = np.column_stack([np.bincount(labels, graph.sizes, n), np.zeros(n)])
    members = np.bincount(labels, minlength=n).astype(np.int32)
    order = np.arange(n, dtype=np.uint32) if rng is None else visiting_order(n, rng)
    asleep = np.zeros(n, np.uint8)
    state, tally = _State(labels, clusters, members, order, asleep), graph.limits.tally(labels)
    workspace = np.empty(n + 2, np.uint32), np.empty(n + 2), np.empty(n + 1, np.int32)
    step = max(1, WORK_PER_CALL // graph.work)
    for start in range(0, len(temperatures), step):
        schedule, salt = temperatures[start : start + step], int(rng.integers(2**62)) if rng else 0
        # Greedy sweeps soon end.
        sweeps = compiled(_sweeps, graph.work * (2 + int(np.count_nonzero(schedule))))
        converged = sweeps(graph, state, tally, schedule, salt, keep_count, *workspace)
        if converged or deadline.passed():
            break
    return labels.astype(np.int64)


def visiting_order(n: int, rng: np.random.Generator) -> np.ndarray:
    """Blocks of neighbouring nodes in random order, which keeps a large graph's reads together."""
    size = min(max(n // 256, 1), _BLOCK)
    firsts = size * rng.permutation(math.ceil(n / size))
    blocks = firsts[:, None] + np.arange(size)[:: 2 * int(rng.integers(2)) - 1]
    return blocks[blocks < n].astype(np.uint32)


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
    """exp(-loss) below the horizon, closely enough and without a call."""
    x = loss / 16
    odds = 1 - x * (1 - x * (0.5 - x / 6))
    for _ in range(4):
        odds *= odds
    return odds


def _sweeps(
    graph: Instance,
    state: _State,
    tally: Tally | None,
    temperatures: np.ndarray,
    salt: int,
    keep_count: bool,
    options: np.ndarray,
    gains: np.ndarray,
    empty: np.ndarray,
) -> bool:
    """Make one sweep at each temperature.

    A node may join a neighbouring cluster, or open a new one, which is its option 0.
    """
    indptr, indices, weights, sizes = graph.indptr, graph.indices, graph.weights, graph.sizes
    labels, clusters, members, order, asleep = state
    if tally is not None:
        held = borrow(tally)
    is_large = len(order) > _CACHED_NODES
    spare = draws = 0
    for label in range(len(labels)):
        empty[spare] = label
        spare += members[label] == 0
    for temperature in temperatures:
        improved = False
        for turn in range(len(order)):
            v = order[turn]
            if is_large and turn + 4 < len(order):
                # A label is needed to find its cluster, so labels are asked for further ahead.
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
            clusters[own, _SIZE] -= size
            members[own] -= 1
            empty[spare] = own
            spare += members[own] == 0
            start, end, count = np.uint64(indptr[v]), np.uint64(indptr[v + 1]), 1
            for e in range(start, end):
                c = np.uint32(labels[np.uint32(indices[e])])
                options[np.uint32(count)], links = c, clusters[c, _LINKS]
                count += links == 0
                clusters[c, _LINKS] = (links + weights[e]) + TINY_LINK
            if tally is not None and is_hub(held.limits, v, count):
                bar_clashes(held, labels, v, clusters[:, _LINKS])
            stay = clusters[own, _LINKS] - size * clusters[own, _SIZE]
            options[0], best = own, stay if clusters[own, _LINKS] == 0 else -math.inf
            if not keep_count:
                options[0], best = empty[spare - 1], 0.0
            gains[0], second, choice = best, -math.inf, 0
            for i in range(1, count):
                c = options[i]
                gain = clusters[c, _LINKS] - size * clusters[c, _SIZE]
                is_in_reach = gain > best - HORIZON * temperature
                if tally is not None and is_in_reach and c != own and not fits(held, v, c):
                    gain = -math.inf
                gains[i], clusters[c, _LINKS] = gain, 0.0
                second = max(second, min(gain, best))
                choice = i if gain > best else choice
                best = max(best, gain)
            c = options[choice]
            if best - second < HORIZON * temperature:
                draws += 1
                c = options[draw_boltzmann(gains, count, best, temperature, scramble(draws, salt))]
            elif temperature > 0:
                # A clear choice lasts a while, so the node sits out a few sweeps.
                asleep[v] = int(min((best - second) / 2, _LONGEST_SLEEP))
            elif best > stay + LEAST_GAIN:
                improved = True
                for e in range(start, end):
                    asleep[np.uint32(indices[e])] = 0
            else:
                c, asleep[v] = own, 1  # Until a neighbour moves.
            spare -= members[c] == 0
            labels[v] = c
            clusters[c, _SIZE] += size
            members[c] += 1
            if tally is not None and c != own:
                record_move(held, v, own, c)
        if temperature == 0 and not improved:
            return True
    return False
