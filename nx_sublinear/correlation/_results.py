"""What the correlation clustering functions return."""

from __future__ import annotations

import functools
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..checks import Seed, check_choice, generator, own_attributes, stored_format
from ..docstrings import documented
from ..estimate import Estimate, Queries
from ..graphs import EdgeList, Partition, groups, largest_first
from ..partitions import ClusterLimits, Instance
from ._costs import Costs, ExactCosts, SampledCosts
from ._objective import Objective
from ._packing import Sets
from ._rounding import ROUNDINGS

_FORMAT = 1
_LP_ATTRIBUTES = "clusters", "weights", "value", "queries"


class Clustering(Partition):
    """A correlation clustering: a list of sets of nodes, the largest first, with its cost.

    Attributes
    ----------
    nodes : sequence
        All nodes, in the graph's order.
    labels : ndarray of int
        The place of each node's set in the list.
    cost : Estimate
        The "+" pairs between clusters plus the "-" pairs inside them, or their weight.
    lower_bound : int, float or None
        No clustering that keeps the constraints costs less. None unless ``certify`` or an exact
        method proved it.
    lp : ClusterLP or None
        The fractional solution that was rounded. Exact methods have none.

    See Also
    --------
    cluster_lp_correlation_clustering : Builds it.
    Partition : Its base class.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> found = nxs.cluster_lp_correlation_clustering(nx.barbell_graph(3, 0), seed=0)
    >>> sorted(map(sorted, found)), int(found.cost)
    ([[0, 1, 2], [3, 4, 5]], 1)
    """

    __module__ = "nx_sublinear"

    cost: Estimate
    lower_bound: float | None = None
    lp: ClusterLP | None = None

    @property
    def queries(self) -> Queries:
        """What the call read."""
        return self.cost.queries

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "labels" not in state:  # The first release kept the node order only in the LP.
            places = {v: place for place, cluster in enumerate(self) for v in cluster}
            nodes = list(places)
            with suppress(TypeError):
                nodes.sort()
            known = self.lp.__getstate__()["nodes"] if self.lp else ()
            self.nodes = known if set(known) == places.keys() else nodes
            self.labels = np.array([places[v] for v in self.nodes], np.int64)


def clustering(labels: np.ndarray, nodes: Sequence[Any], cost: Estimate) -> Clustering:
    result = Clustering.of(largest_first(labels), nodes)
    result.cost = cost
    return result


class ClusterLP:
    """A feasible solution of the cluster LP.

    Attributes
    ----------
    weights : ndarray
        One for each of ``clusters``. The weights of the clusters that hold a node sum to 1.
    value : float
        The solution's cost. It is the least over the clusters that were found, and so is not a
        lower bound. On a sampled graph it is an estimate.
    queries : Queries
        What the call read.

    See Also
    --------
    solve_cluster_lp : Builds it.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> lp = nxs.solve_cluster_lp(nx.complete_graph(3), seed=0)
    >>> lp.clusters, lp.weights.round(6).tolist(), lp.value
    ([{0, 1, 2}], [1.0], 0.0)
    >>> lp.round(seed=0)
    [{0, 1, 2}]
    """

    __module__ = "nx_sublinear"

    def __init__(
        self,
        nodes: Sequence[Any],
        atoms: np.ndarray,
        graph: Instance,
        sets: Sets,
        costs: Costs,
    ) -> None:
        self._nodes, self._atoms, self._graph, self._sets = nodes, atoms, graph, sets
        self._costs = costs
        unmerged = costs.of(atoms)
        self.weights = sets.amounts
        with np.errstate(over="ignore"):
            gain = min(float(sets.gains @ sets.amounts), sys.float_info.max)
        self.value = max(float(unmerged) - gain, 0.0)
        self.queries = unmerged.queries

    @cached_property
    def clusters(self) -> list[set[Any]]:
        """The sets of nodes that ``weights`` are of, as a list. They may overlap."""
        atoms, items = groups(self._atoms, self._nodes), self._sets.items.tolist()
        starts = self._sets.starts.tolist()
        return [set().union(*(atoms[a] for a in items[i:j])) for i, j in pairwise(starts)]

    @documented()
    def round(self, seed: Seed = None, *, method: str = "auto") -> Clustering:
        """Round to a clustering, with no local search.

        Parameters
        ----------
        method : {"auto", "cluster", "pivot"}, default "auto"
            With ``"cluster"``, whole sets are drawn by their weights (Algorithm 10 of [Cao25]_).
            ``"pivot"`` grows clusters around random nodes (Algorithm 11), and ``"auto"`` keeps the
            better of the two.

        Returns
        -------
        Clustering
            It keeps the constraints that the LP was solved under. Its ``lp`` is this solution.

        Raises
        ------
        ValueError
            If ``method`` or ``seed`` is none of the above.
        """
        check_choice("method", method, ("auto", *ROUNDINGS))
        rng, names = generator(seed), ROUNDINGS if method == "auto" else [method]
        found = [ROUNDINGS[name](self._graph, self._sets, rng) for name in names]
        labels = max(found, key=self._graph.gain)[self._atoms]
        result = clustering(labels, self._nodes, self._costs.of(labels))
        result.lp = self
        return result

    def __getstate__(self) -> dict[str, Any]:
        """Plain tuples and dicts, so that a pickle names no private class."""
        costs = self._costs._asdict()
        if isinstance(self._costs, ExactCosts):
            edges, missing = costs.pop("objective")
            costs.update(plus=tuple(edges), missing=missing)
        return {
            "format": _FORMAT,
            "nodes": self._nodes,
            "atoms": self._atoms,
            "graph": self._graph[:4],
            "limits": tuple(self._graph.limits),
            "sets": tuple(self._sets),
            "costs": costs,
            "own": own_attributes(vars(self), *_LP_ATTRIBUTES),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if stored_format(state, _FORMAT, "cluster LP") == 0:
            state = _upgraded_lp(state)
        stored = state["costs"]
        if "ends" in stored:
            costs: Costs = SampledCosts(**stored)
        else:
            objective = Objective(EdgeList(*stored["plus"]), stored.get("missing"))
            costs = ExactCosts(objective, stored["queries"])
        graph = Instance(*state["graph"])._replace(limits=ClusterLimits(*state["limits"]))
        sets = Sets(*state["sets"])
        ClusterLP.__init__(self, state["nodes"], state["atoms"], graph, sets, costs)
        vars(self).update(state["own"])

    def __repr__(self) -> str:
        return f"ClusterLP(value={self.value:.6g}, {len(self.weights):,} clusters)"


def _upgraded_lp(state: dict[str, Any]) -> dict[str, Any]:
    """Format 0 held the attributes, with a partial function or an object to give costs."""
    price = state["_price"]
    if isinstance(price, functools.partial):
        costs = dict(zip(("plus", "queries"), price.args, strict=True))
    else:
        costs = {name: vars(price)[name] for name in ("entries", "ends", "plus", "queries")}
        costs.update(epsilon=price.options.epsilon, confidence=price.options.confidence)
    parts = {name: state[f"_{name}"] for name in ("nodes", "atoms", "graph", "sets")}
    indptr, indices, weights, sizes = parts["graph"]
    parts.update(graph=(indptr, indices, 2 * weights, sizes), limits=())  # A "+" pair weighed 1.
    return {**parts, "costs": costs, "own": own_attributes(state, *_LP_ATTRIBUTES)}
