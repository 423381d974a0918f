"""Iterated local search, for clusters that moves of single nodes cannot rearrange.

Each round perturbs the best clustering in two ways at once, and keeps what is better in each.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ._crossover import partition_crossover
from ._deadline import Deadline
from ._dense import dense_work, is_dense
from ._instance import Instance, Searchable
from ._search import anneal, contract_greedily, leiden_pass, recombine

Range = tuple[float, float]
Perturbation = Callable[[np.ndarray, np.random.Generator], np.ndarray]

#: From this ``work`` on, two searches side by side would take too much memory.
HUGE_WORK = 2**24
# Below this ``work``, a second thread takes longer to start than it saves.
_LEAST_WORK_FOR_THREADS = 10_000
# Rounds go on while they gain this share of the cost. A smaller gain is left to ``time_limit``.
_LEAST_PROGRESS = 0.01
# They also go on for this much work in all, times the share of the greatest gain that is lost.
_WORK = 7e5
# A dense graph that loses this share or more has many deep local optima, and gets this much work.
_RUGGED_SHARE, _RUGGED_WORK = 0.45, 1e8
# They end early once so many searches have ended at the best gain. These constants were tuned on
# PACE, CP-Lib and noisy lattices.
_AGREEMENTS = 12
# The calls from Python in one search take as long as this much work.
_CALLS_WORK = 5e4
# An annealing has this many sweeps at first, and twice as many in each round up to the limit.
_FIRST_SWEEPS, _MOST_SWEEPS = 15, 3000
# Before groups of nodes move, single ones are annealed for this many sweeps. After the first round
# the groups are annealed too, from this temperature.
_NODE_SWEEPS, _GROUP_TEMPERATURE = 3, 2.0
# On a dense graph with at least this many clusters, every other round moves groups of nodes.
_FEW_CLUSTERS = 20
# A search draws its temperature from one of these ranges. The first two come before moves of
# groups. For signs, a cool annealing suits large clusters and a hot one small ones.
_MILD, _HARD = (0.7, 1.2), (1.2, 6.0)
_COOL, _HOT, _DENSE = (0.19, 0.22), (0.4, 0.5), (0.35, 0.75)
_ROUNDING = 1e-12
# ``perturb_and_recombine`` takes a gain of less than this share of the cost for a stall.
_STALLED = 9e-4


def quick_search(
    graph: Instance, by_sign: bool, rng: np.random.Generator, deadline: Deadline, work: int = 0
) -> np.ndarray:
    """Find good clusters, with effort only for as long as it pays.

    A part of a larger problem gets its share of the effort for the ``work`` of the whole.
    """
    start = np.arange(graph.n) if by_sign else contract_greedily(graph, rng, deadline)
    return iterated_local_search(graph, start, rng, deadline, work, by_sign)


def iterated_local_search(
    graph: Searchable,
    best: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
    work: int = 0,
    by_sign: bool = False,
    effort: float = 1,
) -> np.ndarray:
    """Perturb and recombine until that stalls. The gain never falls.

    ``work`` is as for ``quick_search``, and ``effort`` multiplies the patience.
    """
    work, has_table = max(work, graph.work), isinstance(graph, Instance) and is_dense(graph)
    sweeps, agreements, spent = _FIRST_SWEEPS, 0, 0.0
    gain, most = graph.gain(best), graph.max_gain()
    if has_table:  # With few clusters, more sweeps take next to no time beside the calls.
        sweeps = max(sweeps, int(_CALLS_WORK / dense_work(graph.n, int(best.max()) + 1)))

    def annealed(temperatures: Range, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return anneal(graph, start, _draw(temperatures, rng), sweeps, rng, deadline)

    def afresh(temperatures: Range, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # A sweep with the table takes a step for each cluster, so long searches start with few.
        few = has_table and not by_sign and spent > 0
        start = rng.integers(start.max() + 1, size=graph.n) if few else np.arange(graph.n)
        return annealed(temperatures, start, rng)

    def regrouped(temperatures: Range, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        temperature = _draw(temperatures, rng)
        labels = anneal(graph, start, temperature, _NODE_SWEEPS, rng, deadline, merging=False)
        return leiden_pass(graph, labels, rng, deadline, _GROUP_TEMPERATURE if spent else 0)

    for turn in itertools.count():
        if gain >= most * (1 - _ROUNDING) or deadline.passed():
            break
        if by_sign:
            searches = [partial(afresh, _COOL), partial(afresh, _HOT)]
        elif not has_table:
            searches = [partial(regrouped, _MILD), partial(regrouped, _HARD)]
        elif turn % 2 and best.max() >= _FEW_CLUSTERS:
            searches = [partial(afresh, _DENSE), partial(regrouped, _MILD)]
        else:
            searches = [partial(afresh, _DENSE), partial(annealed, _DENSE)]
        best, found = _round(graph, best, searches[: 1 if work >= HUGE_WORK else 2], rng, deadline)
        before, gain, gains = gain, graph.gain(best), [graph.gain(labels) for labels in found]
        level = gain - _ROUNDING * most
        agreements = agreements * (before >= level) + sum(x >= level for x in gains)
        lost = 1 - gain / most
        patience = lost * (_RUGGED_WORK if has_table and lost >= _RUGGED_SHARE else _WORK)
        patience *= effort * graph.work / work
        sweep = dense_work(graph.n, int(best.max()) + 1) if has_table else graph.work
        spent += sweeps * sweep + _CALLS_WORK
        # A search that beats the last by itself shows no more than that it had a poor start.
        has_stalled = gain - max(before, *gains) <= _LEAST_PROGRESS / effort * (most - gain)
        if agreements >= effort * _AGREEMENTS or (has_stalled and spent >= patience):
            break
        if (has_table or by_sign) and spent + 2 * sweeps * sweep < patience:
            sweeps = min(2 * sweeps, _MOST_SWEEPS)
    return best


def _draw(temperatures: Range, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(*np.log(temperatures))))


def perturb_and_recombine(
    graph: Searchable,
    best: np.ndarray,
    perturbations: Sequence[Perturbation],
    rounds: int,
    stall_rounds: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> np.ndarray:
    """Each round runs all perturbations of ``best`` side by side, and keeps what they improve.

    It ends after ``rounds``, or once the last ``stall_rounds`` have gained next to nothing.
    """
    gains, most = [graph.gain(best)], graph.max_gain()
    while len(gains) <= rounds and not deadline.passed() and gains[-1] < most * (1 - _ROUNDING):
        best = _round(graph, best, perturbations, rng, deadline)[0]
        gains.append(graph.gain(best))
        least = _STALLED * (most - gains[-1]) / stall_rounds**2
        if len(gains) > stall_rounds and gains[-1] - gains[-1 - stall_rounds] <= least:
            break
    return best


def _round(
    graph: Searchable,
    best: np.ndarray,
    perturbations: Sequence[Perturbation],
    rng: np.random.Generator,
    deadline: Deadline,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return ``best`` recombined with all its perturbations, and those."""
    starts, rngs = [best] * len(perturbations), spawn_rngs(rng, len(perturbations))
    threads = 1 if graph.work < _LEAST_WORK_FOR_THREADS else None
    found = deadline.thread_map(operator.call, perturbations, starts, rngs, most=threads)
    for labels in found:
        if best.max() == graph.n - 1:  # Single nodes share no groups with another clustering.
            best = partition_crossover(graph, best, labels)
        else:
            best = recombine(graph, best, labels, rng, deadline)
    return best, found


def spawn_rngs(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """A generator for each thread."""
    return [np.random.default_rng(seed) for seed in rng.integers(2**62, size=count)]
