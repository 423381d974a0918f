"""What the correlation clustering functions return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._options import Seed, check_choice, generator
from ..estimate import Estimate, Queries
from ._instance import Instance
from ._packing import Sets
from ._rounding import ROUNDINGS


class Clustering(list[set[Any]]):
    """A partition as a list of sets of nodes, the largest first, as in ``nx.community``.

    Attributes
    ----------
    cost : Estimate
        The "+" pairs between clusters plus the "-" pairs inside them.
    lower_bound : int or None
        No clustering costs less. None unless ``certify`` or an exact method proved it.
    lp : ClusterLP or None
        The fractional solution that was rounded. Exact methods have none.
    """

    cost: Estimate
    lower_bound: int | None = None
    lp: ClusterLP | None = None

    @property
    def queries(self) -> Queries:
        """What the call read."""
        return self.cost.queries


def clustering(labels: np.ndarray, nodes: Sequence[Any], cost: Estimate) -> Clustering:
    result = Clustering(sorted(groups(labels, nodes), key=len, reverse=True))
    result.cost = cost
    return result


def groups(labels: np.ndarray, nodes: Sequence[Any]) -> list[set[Any]]:
    """The nodes of each label. The labels must be compact."""
    found: list[set[Any]] = [set() for _ in range(labels.max(initial=-1) + 1)]
    for v, label in zip(nodes, labels.tolist()):
        found[label].add(v)
    return found


class ClusterLP:
    """A feasible solution of the cluster LP. :func:`solve_cluster_lp` builds it.

    Attributes
    ----------
    clusters : list of sets of nodes
    weights : ndarray
        One for each cluster. The weights of the clusters that hold a node sum to 1.
    value : float
        The solution's cost. It is the least over the clusters that were found, and so is not a
        lower bound. On a sampled graph it is an estimate.
    queries : Queries
        What the call read.
    """

    def __init__(
        self,
        nodes: Sequence[Any],
        atoms: np.ndarray,
        graph: Instance,
        sets: Sets,
        price: Callable[[np.ndarray], Estimate],
    ) -> None:
        self._nodes, self._atoms, self._graph, self._sets = nodes, atoms, graph, sets
        self._price = price
        unmerged = price(atoms)
        self.weights = sets.amounts
        self.value = max(float(unmerged) - float(sets.gains @ sets.amounts), 0.0)
        self.queries = unmerged.queries

    @cached_property
    def clusters(self) -> list[set[Any]]:
        atoms, items = groups(self._atoms, self._nodes), self._sets.items.tolist()
        starts = self._sets.starts.tolist()
        return [set().union(*(atoms[a] for a in items[i:j])) for i, j in pairwise(starts)]

    def round(self, seed: Seed = None, *, method: str = "auto") -> Clustering:
        """Round to a clustering, with no local search.

        ``method`` is ``"cluster"`` (Algorithm 10), ``"pivot"`` (Algorithm 11), or ``"auto"`` for
        the better of the two.
        """
        check_choice("method", method, ("auto", *ROUNDINGS))
        rng, names = generator(seed), ROUNDINGS if method == "auto" else [method]
        found = [ROUNDINGS[name](self._graph, self._sets, rng) for name in names]
        labels = max(found, key=self._graph.gain)[self._atoms]
        result = clustering(labels, self._nodes, self._price(labels))
        result.lp = self
        return result

    def __repr__(self) -> str:
        return f"ClusterLP(value={self.value:.6g}, {len(self.weights):,} clusters)"
