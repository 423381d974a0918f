"""Local search: annealed moves of single nodes, moves of whole groups, and recombination."""

from __future__ import annotations

import math
import time

import numpy as np

from ..graphs import compact, regions
from ..jit import compiled, prefetch, scramble, uniform
from ._instance import Instance

# Entries of one compiled call, so that Ctrl-C and the deadline are heard in time.
_ENTRIES_PER_CALL = 2**24
# Moves that lose more than this many temperatures are not weighed.
_HORIZON = 8.0
# The clusters of more nodes than this do not stay in the processor's cache.
_CACHED_NODES = 2**16
_SIZE, _LINKS = range(2)
# A level that has fewer nodes by less than this share is not worth building.
_LEAST_SHRINKAGE = 0.002
_COLD, _SETTLING_SWEEPS = 0.1, 20


class Stop:
    """Tells searches on any thread that time is up, or that the caller was interrupted."""

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = math.inf if seconds is None else time.monotonic() + seconds

    def __bool__(self) -> bool:
        return time.monotonic() >= self.deadline

    def now(self) -> None:
        self.deadline = -math.inf


def moved(
    graph: Instance,
    labels: np.ndarray,
    temperatures: np.ndarray,
    rng: np.random.Generator,
    stop: Stop,
) -> np.ndarray:
    """One sweep over the nodes at each temperature. At zero, sweeps end when nothing gains."""
    n, labels = graph.n, labels.astype(np.int32)
    # A cluster's size and its links to the node in hand lie side by side, to share a cache line.
    clusters = np.column_stack([np.bincount(labels, graph.sizes, n), np.zeros(n)])
    members = np.bincount(labels, minlength=n)
    # Blocks of neighbouring nodes keep a large graph's reads close together.
    blocks = rng.permutation(-(-n // 64))[:, None] * 64 + np.arange(64)[:: rng.choice([-1, 1])]
    order, asleep = blocks[blocks < n], np.zeros(n, np.int64)
    room = np.zeros(n + 1, np.int64), np.zeros(n + 1), np.zeros(n, np.int64)
    step = max(1, _ENTRIES_PER_CALL // (len(graph.indices) + 8 * n + 1))
    for start in range(0, len(temperatures), step):
        schedule, salt = temperatures[start : start + step], int(rng.integers(2**62))
        settled = compiled(_sweeps)(
            graph, labels, clusters, members, order, asleep, schedule, salt, *room
        )
        if settled or stop:
            break
    return labels.astype(np.int64)


def _sweeps(
    graph: Instance,
    labels: np.ndarray,
    clusters: np.ndarray,
    members: np.ndarray,
    order: np.ndarray,
    asleep: np.ndarray,
    temperatures: np.ndarray,
    salt: int,
    options: np.ndarray,
    gains: np.ndarray,
    empty: np.ndarray,
) -> bool:
    """Each node joins a neighbouring cluster or a new one, with odds exp(gain / temperature)."""
    indptr, indices, weights, sizes = graph
    spare = draws = 0
    for c in range(len(labels)):
        if members[c] == 0:
            empty[spare], spare = c, spare + 1
    for temperature in temperatures:
        improved = False
        for turn, v in enumerate(order):
            if len(order) > _CACHED_NODES and turn + 4 < len(order):
                # A label is needed to find its cluster, so labels are asked for further ahead.
                far, near = order[turn + 4], order[turn + 2]
                for e in range(indptr[far], indptr[far + 1] if asleep[far] == 0 else 0):
                    prefetch(labels, indices[e])
                for e in range(indptr[near], indptr[near + 1] if asleep[near] == 0 else 0):
                    prefetch(clusters, labels[indices[e]])
                prefetch(clusters, labels[near])
                prefetch(members, labels[near])
            if asleep[v] > 0:
                asleep[v] -= temperature > 0
                continue
            own, size = labels[v], sizes[v]
            clusters[own, _SIZE] -= size
            members[own] -= 1
            if members[own] == 0:
                empty[spare], spare = own, spare + 1
            count = 1
            for e in range(indptr[v], indptr[v + 1]):
                c = labels[indices[e]]
                options[count] = c
                count += clusters[c, _LINKS] == 0
                clusters[c, _LINKS] += weights[e]
            stay = 2 * clusters[own, _LINKS] - size * clusters[own, _SIZE]
            options[0], gains[0], best, second, choice = empty[spare - 1], 0.0, 0.0, -math.inf, 0
            for i in range(1, count):
                c = options[i]
                gain = gains[i] = 2 * clusters[c, _LINKS] - size * clusters[c, _SIZE]
                clusters[c, _LINKS] = 0.0
                second = max(second, min(gain, best))
                if gain > best:
                    best, choice = gain, i
            c = options[choice]
            if best - second < _HORIZON * temperature:
                total = 0.0
                for i in range(count):
                    if best - gains[i] < _HORIZON * temperature:
                        total += (
                            1.0 if gains[i] == best else math.exp((gains[i] - best) / temperature)
                        )
                    gains[i] = total
                draws += 1
                total *= uniform(scramble(draws, salt))
                choice = 0
                while gains[choice] <= total:
                    choice += 1
                c = options[choice]
            elif temperature > 0:
                # A clear choice lasts a while, so the node sits out a few sweeps.
                asleep[v] = int(min((best - second) / 2, 10.0))
            elif best > stay + 1e-9:
                improved = True
                for e in range(indptr[v], indptr[v + 1]):
                    asleep[indices[e]] = 0
            else:
                c, asleep[v] = own, 1  # Until a neighbour moves.
            spare -= members[c] == 0
            labels[v] = c
            clusters[c, _SIZE] += size
            members[c] += 1
        if temperature == 0 and not improved:
            return True
    return False


def annealed(
    graph: Instance,
    labels: np.ndarray,
    heat: float,
    sweeps: int,
    rng: np.random.Generator,
    stop: Stop,
    merging: bool = True,
) -> np.ndarray:
    """Cool from ``heat``, then settle: fully, or without ``merging`` by one cold sweep."""
    schedule = np.linspace(heat, _COLD, sweeps)
    if not merging:
        return compact(moved(graph, labels, np.append(schedule, 0), rng, stop))
    return settled(graph, moved(graph, labels, schedule, rng, stop), rng, stop)


def settled(
    graph: Instance, labels: np.ndarray, rng: np.random.Generator, stop: Stop
) -> np.ndarray:
    """Move nodes, merge clusters on ever coarser levels, and move nodes again. Never loses."""
    cold = np.zeros(_SETTLING_SWEEPS)
    labels = compact(moved(graph, labels, cold, rng, stop))
    if stop or labels.max(initial=-1) + 1 >= (1 - _LEAST_SHRINKAGE) * graph.n:
        return labels
    coarse = graph.contracted(labels)
    merged = settled(coarse, np.arange(coarse.n), rng, stop)
    if merged.max() + 1 == coarse.n:
        return labels
    return compact(moved(graph, merged[labels], cold, rng, stop))


def crossed(graph: Instance, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Where two clusterings differ in regions that share no cluster, take the better in each."""
    n = graph.n
    region = regions(2 * n, one, other + n)[one]
    better = np.bincount(region, graph.shares(other) - graph.shares(one))[region] >= 0
    return compact(np.where(better, other + n, one))


def recombined(
    graph: Instance, one: np.ndarray, other: np.ndarray, rng: np.random.Generator, stop: Stop
) -> np.ndarray:
    """Cross two clusterings, and then move the groups that both keep together."""
    best = crossed(graph, one, other)
    groups = np.unique(one * graph.n + other, return_inverse=True)[1]
    coarse = graph.contracted(groups)
    start = np.zeros(coarse.n, np.int64)
    start[groups] = best
    return settled(coarse, start, rng, stop)[groups]
