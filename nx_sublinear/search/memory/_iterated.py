"""Iterated local search for large clusters, which moves of single nodes cannot rearrange.

Each round perturbs the best clustering in two ways at once, and keeps what is better in each.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ._deadline import Deadline
from ._dense import dense_work, is_dense
from ._instance import Instance, Searchable
from ._search import anneal, leiden_pass, recombine

# The total work that all rounds may take, and the least and the most rounds.
_WORK, _ROUNDS = 1.0e7, (3, 60)
# The search ends when its last rounds gain less than a small share of the cost. It looks back over
# as many rounds as take _STALL_WORK, within the limits _STALL_ROUNDS.
_STALL_WORK, _STALL_ROUNDS, _LEAST_PROGRESS = 2e6, (1, 25), 9e-4
#: From this ``work`` on, two searches side by side would take too much memory.
HUGE_WORK = 2**24
# A perturbation anneals the nodes briefly, and then each level's groups from this temperature.
_GROUP_TEMPERATURE, _NODE_SWEEPS = 2.0, 4
# On a dense graph, a perturbation may take this much work, within these limits on its sweeps.
_DENSE_WORK, _DENSE_SWEEPS = 4e7, (50, 3000)
_DENSE_ROUNDS, _DENSE_STALL_ROUNDS = 14, 8
# On a dense graph with at least this many clusters, one of the two perturbations moves groups of
# nodes. One optimum of the CP-Lib benchmark is found only that way.
_FEW_CLUSTERS = 20
# A perturbation draws its temperature from one of these ranges.
_MILD, _HARD, _DENSE = (0.7, 1.2), (1.2, 6.0), (0.38, 0.75)


def iterated_local_search(
    graph: Searchable, best: np.ndarray, rng: np.random.Generator, deadline: Deadline, work: int = 0
) -> np.ndarray:
    """Perturb and recombine until that stalls. The gain never falls.

    A part of a larger problem gets only the effort that suits the ``work`` of the whole.
    """
    work = max(work, graph.work)
    rounds = int(np.clip(_WORK / work, *_ROUNDS))
    stall_rounds = int(np.clip(_STALL_WORK / work, *_STALL_ROUNDS))
    kinds = [_MILD, _HARD] if work < HUGE_WORK else [_MILD]
    if isinstance(graph, Instance) and is_dense(graph):
        rounds, stall_rounds = _DENSE_ROUNDS, _DENSE_STALL_ROUNDS
        kinds = [_DENSE, _DENSE if best.max() < _FEW_CLUSTERS else _MILD]

    def perturb(
        kind: tuple[float, float], best: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        temperature = np.exp(rng.uniform(*np.log(kind)))
        if kind == _DENSE:
            sweeps = np.clip(_DENSE_WORK / dense_work(graph.n, int(best.max()) + 1), *_DENSE_SWEEPS)
            return anneal(graph, best, temperature, int(min(sweeps, 20 * graph.n)), rng, deadline)
        labels = anneal(graph, best, temperature, _NODE_SWEEPS, rng, deadline, merging=False)
        return leiden_pass(graph, labels, rng, deadline, _GROUP_TEMPERATURE)

    perturbations = [partial(perturb, kind) for kind in kinds]
    return perturb_and_recombine(graph, best, perturbations, rounds, stall_rounds, rng, deadline)


def perturb_and_recombine(
    graph: Searchable,
    best: np.ndarray,
    perturbations: Sequence[Callable[[np.ndarray, np.random.Generator], np.ndarray]],
    rounds: int,
    stall_rounds: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> np.ndarray:
    """Each round runs all perturbations of ``best`` side by side, and keeps what they improve.

    It ends after ``rounds``, or once the last ``stall_rounds`` have gained next to nothing.
    """
    gains, most = [graph.gain(best)], graph.max_gain()
    while len(gains) <= rounds and not deadline.passed() and gains[-1] < most * (1 - 1e-12):
        starts, rngs = [best] * len(perturbations), spawn_rngs(rng, len(perturbations))
        for found in deadline.thread_map(operator.call, perturbations, starts, rngs):
            best = recombine(graph, best, found, rng, deadline)
        gains.append(graph.gain(best))
        least = _LEAST_PROGRESS * (most - gains[-1]) / stall_rounds**2
        if len(gains) > stall_rounds and gains[-1] - gains[-1 - stall_rounds] <= least:
            break
    return best


def spawn_rngs(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """A generator for each thread."""
    return [np.random.default_rng(seed) for seed in rng.integers(2**62, size=count)]
