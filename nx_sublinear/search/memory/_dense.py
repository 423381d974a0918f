"""Annealing on a dense graph, with a table of what each node would gain in each cluster.

Visiting a node then takes one step for each cluster, and its row is read only if it moves.
``move_nodes`` reads the row at every visit, which is slow on a dense graph.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core import compact, scramble
from ...support.jit import compiled
from ._deadline import Deadline
from ._greedy import WORK_PER_CALL
from ._instance import Instance
from ._moves import HORIZON, draw_boltzmann

# The table takes 8 bytes for each pair of nodes.
_MOST_NODES = 4096
# Annealing may open only this many extra clusters. With no limit it leaves many tiny ones, which
# are slow to merge again.
_SPARE_CLUSTERS = 1
_LEAST_DEGREE, _LEAST_DENSITY = 16, 0.25


class _State(NamedTuple):
    """The current clustering, with what each node gains beside each node and in each cluster."""

    pair_gains: np.ndarray
    table: np.ndarray
    labels: np.ndarray
    members: np.ndarray
    #: The best labels so far.
    record: np.ndarray


def is_dense(graph: Instance) -> bool:
    """Whether to anneal with the table, which knows no limits on the clusters."""
    if graph.limits.any:
        return False
    degree = len(graph.indices) / max(graph.n, 1)
    return graph.n <= _MOST_NODES and degree >= max(_LEAST_DEGREE, _LEAST_DENSITY * graph.n)


def dense_work(n: int, clusters: int) -> int:
    """About what a sweep takes, in the units of ``Instance.work``."""
    return n * (8 + clusters // 2 + n // 128) + 1


def move_by_table(
    graph: Instance,
    labels: np.ndarray,
    temperatures: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
) -> np.ndarray:
    """Anneal with the table, and return the best clustering that any sweep ended with.

    The instance must have no limits. Single precision is enough for a search.
    """
    n, labels = graph.n, compact(labels)
    pair_gains = np.outer(*[graph.sizes.astype(np.float32)] * 2)
    pair_gains *= -1
    pair_gains[np.repeat(np.arange(n), np.diff(graph.indptr)), graph.indices] += graph.weights
    np.fill_diagonal(pair_gains, 0)
    members, best = np.bincount(labels, minlength=n + 1), labels.copy()
    done, lead, most = 0, 0.0, int(labels.max()) + 1 + _SPARE_CLUSTERS
    while done < len(temperatures) and not deadline.passed():
        work = dense_work(n, int(np.count_nonzero(members)))
        step = max(1, WORK_PER_CALL // work)
        schedule, salt = temperatures[done : done + step], int(rng.integers(2**62))
        clusters = np.argsort(members == 0, kind="stable")
        state = _State(pair_gains, np.zeros((n + 1, n), np.float32), labels, members, best)
        sweeps = compiled(_sweeps, n * n + work * len(schedule))
        lead = sweeps(state, clusters, schedule, most, salt, lead, np.empty(n + 1))
        done += step
    return best


def _sweeps(
    state: _State,
    clusters: np.ndarray,
    temperatures: np.ndarray,
    most: int,
    salt: int,
    lead: float,
    gains: np.ndarray,
) -> float:
    """Make one sweep at each temperature, and return the new ``lead``.

    ``lead`` is the gain of the current labels less that of the best so far. In ``clusters``, those
    that have members come first. The table starts as zeros.
    """
    pair_gains, table, labels, members, record = state
    n, count, draws = len(labels), 0, 0
    for v in range(n):
        own, count = labels[v], count + (members[v] > 0)
        for u in range(n):
            table[own, u] += pair_gains[v, u]
    count += members[n] > 0
    for temperature in temperatures:
        for v in range(n):
            own = labels[v]
            # One more option is a new cluster of its own.
            options = count + (members[own] > 1 and count < most)
            best, second, choice = -math.inf, -math.inf, 0
            for i in range(options):
                c = clusters[i]
                gain = table[np.uint32(c), np.uint32(v)] if i < count else 0.0
                gains[i], lower = gain, best if gain > best else gain
                second = lower if lower > second else second
                choice = i if gain > best else choice
                best = gain if gain > best else best
            if best - second < HORIZON * temperature:
                draws += 1
                choice = draw_boltzmann(gains, options, best, temperature, scramble(draws, salt))
            c = clusters[choice]
            if c == own:
                continue
            lead += table[c, v] - table[own, v]
            for u in range(n):
                table[own, u] -= pair_gains[v, u]
                table[c, u] += pair_gains[v, u]
            labels[v], count = c, count + (choice == count)
            members[c] += 1
            members[own] -= 1
            if members[own] == 0:
                count -= 1
                for i in range(count):
                    if clusters[i] == own:
                        clusters[i], clusters[count] = clusters[count], own
        if lead > 0:
            lead = 0.0
            for v in range(n):
                record[v] = labels[v]
    return lead
