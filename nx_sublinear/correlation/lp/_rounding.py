"""Roundings of a feasible solution of the cluster LP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import compact, scramble, uniform
from ...search.memory import Instance, is_excluded, mark_exclusions
from ...support.jit import compiled
from ._packing import Sets
from ._relaxation import add_singletons, assign_to_sets

# In Algorithm 11, a "+" neighbour always joins the pivot if the sets that hold both have at least
# this total amount.
_CLOSE = 2 / 3


class _Marks(NamedTuple):
    """What a pivot notes for each node, and in ``held`` for each exclusion group."""

    together: np.ndarray
    #: The last pivot that had the node as a "+" neighbour, and in its sampled set.
    plus: np.ndarray
    sampled: np.ndarray
    held: np.ndarray
    #: The nodes that share a set with the pivot.
    met: np.ndarray


def round_by_clusters(graph: Instance, sets: Sets, rng: np.random.Generator) -> np.ndarray:
    return compact(assign_to_sets(sets, graph.n, rng))


def round_by_pivots(graph: Instance, sets: Sets, rng: np.random.Generator) -> np.ndarray:
    n, labels = graph.n, np.full(graph.n, -1)
    held = graph.limits.flags()
    marks = _Marks(np.zeros(n), np.full(n, -1), np.full(n, -1), held, np.empty(n, np.int64))
    salt = int(rng.integers(2**62))
    compiled(_pivot)(graph, sets, *sets.by_item(n), rng.permutation(n), salt, labels, marks)
    return compact(labels)


def round_greedily(graph: Instance, sets: Sets, rng: np.random.Generator) -> np.ndarray:
    """Take whole sets, the largest amounts first. Random roundings cut many sets in two."""
    whole = sets._replace(amounts=1 + sets.amounts).where(sets.gains > 0)
    whole = whole.feasible(np.ones(graph.n), 0)
    return round_by_clusters(graph, add_singletons(whole, graph.n), rng)


ROUNDINGS = {"cluster": round_by_clusters, "pivot": round_by_pivots}


def _pivot(
    graph: Instance,
    sets: Sets,
    node_starts: np.ndarray,
    node_sets: np.ndarray,
    order: np.ndarray,
    salt: int,
    labels: np.ndarray,
    marks: _Marks,
) -> None:
    """Round by pivots, as in Algorithm 11.

    A node that would break a constraint waits for a later pivot.
    """
    together, plus, sampled, held, met = marks
    indptr, indices, weights, sizes, limits = graph
    starts, items, _, amounts = sets
    for pivot in order:
        if labels[pivot] >= 0:
            continue
        labels[pivot], bits = pivot, scramble(pivot, salt)
        for e in range(indptr[pivot], indptr[pivot + 1]):
            if weights[e] > sizes[pivot] * sizes[indices[e]]:
                plus[indices[e]] = pivot
        spot, count = uniform(bits), 0
        for i in range(node_starts[pivot], node_starts[pivot + 1]):
            s = node_sets[i]
            for j in range(starts[s], starts[s + 1]):
                v = items[j]
                if together[v] == 0 < amounts[s]:
                    met[count], count = v, count + 1
                together[v] += amounts[s]
                if 0 <= spot < amounts[s]:
                    sampled[v] = pivot
            spot -= amounts[s]
        for i in range(count):
            v = met[i]
            if plus[v] == pivot:
                joins = together[v] >= _CLOSE or sampled[v] == pivot
            else:
                joins = uniform(scramble(v, bits)) < together[v]
            if labels[v] < 0 and joins and not is_excluded(limits, v, held):
                labels[v] = pivot
                mark_exclusions(limits, v, held, True)
        for i in range(count):
            together[met[i]] = 0.0
            mark_exclusions(limits, met[i], held, False)
