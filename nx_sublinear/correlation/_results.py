"""What the correlation clustering functions return."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from ..core import EdgeList, Estimate, Queries, groups, in_order_of_meeting, largest_first
from ..results import LastingPartition, Previous, lasting
from ..search.memory import ClusterLimits, Instance
from ..support.checks import Seed, check_choice, generator, own_attributes, stored_format
from ..support.docstrings import documented
from ..support.process import cached_property
from ._costs import Costs, ExactCosts, LocalCosts, RowCosts, SampledCosts
from ._questions import Row, questions_frame
from .lp import ROUNDINGS, Sets
from .problem import Constraints, Objective, summary_of

#: Format 2 of the LP has the constraints beside its edges, and format 3 the "-" edges too. In
#: format 4, it has the threshold, and its sample may consist of whole rows.
_FORMAT = 4
_LP_ATTRIBUTES = "clusters", "weights", "value", "queries"


class Clustering(LastingPartition):
    """A correlation clustering: a list of sets of nodes, the largest first, with its cost.

    Attributes
    ----------
    nodes : sequence
        All nodes of the sets, in the graph's order.
    labels : ndarray of int
        The place of each node's set in the list.
    cost : Estimate
        The "+" pairs between clusters plus the "-" pairs inside them, or their weight.
    lower_bound : int, float or None
        No clustering that keeps the constraints costs less. None unless ``certify`` or an exact
        method proved it. They warn if the weights span too wide a range for that.
    lp : ClusterLP or None
        The fractional solution that was rounded. Wherever the LP has not run, it is the
        clustering itself. Exact methods, local queries and runs in shards have none.
    threshold : float or None
        What was subtracted from each score, if anything.
    missing : float or None
        The weight of a pair without an edge, whether it was given or chosen. It is None if only
        signs counted, and in a result that an earlier release stored.

    See Also
    --------
    cluster_lp_correlation_clustering : Builds it.
    local_correlation_clustering : Builds one with the clusters of a few nodes.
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
    threshold: float | None = None
    missing: float | None = None
    _questions: list[Row] | None = None
    _costs: Costs | LocalCosts | None = None

    @property
    def queries(self) -> Queries:
        """What the call read."""
        return self.cost.queries

    @cached_property
    def complete(self) -> bool:
        """Whether the components of all ``nodes`` were read whole, as a bool.

        It is False if the graph was sampled, or if a local query read a part of a large component.
        """
        return self.cost.exact

    @cached_property
    def margins(self) -> np.ndarray:
        """For each of ``nodes``, what its best single move would add to the cost.

        A node may move to a cluster that it has an edge to, or out of its own, if the constraints
        allow. Low margins mark the doubtful nodes. With no move it is inf, and if the graph was
        sampled NaN. It is negative only where a move would gain, as ``frozen`` nodes may.
        """
        costs = self._exact_costs()
        return costs.margins(self.labels) if costs else np.full(len(self.labels), np.nan)

    @cached_property
    def questions(self) -> Any:
        """From :func:`review`, a pandas frame of the answered pairs and then those to ask next.

        It has the form of :attr:`Audit.questions`. Other results have None.
        """
        return None if self._questions is None else questions_frame(self._questions)

    def summary(self) -> Any:
        """Give a row for each cluster, the most doubtful first. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by id. It has the cluster's "size", and its "density", which is the share of its
            pairs that have a positive edge. Its "doubt" is ``size * (1 - density) ** 2``, which is
            high where a few stray pairs have joined several entities. If the graph was sampled,
            the last two are NaN.
        """
        return summary_of(self.ids, np.bincount(self.labels), self._positive_inside)

    @cached_property
    def _positive_inside(self) -> np.ndarray:
        costs = self._exact_costs()
        return costs.positive_inside(self.labels) if costs else np.full(len(self.ids), np.nan)

    def _exact_costs(self) -> ExactCosts | LocalCosts | None:
        costs = self._costs or (self.lp and self.lp._costs)  # noqa: SLF001
        return costs if isinstance(costs, (ExactCosts, LocalCosts)) else None

    def to_frame(self) -> Any:
        """Give a row for each node, in the order of ``nodes``. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by node, with the id of its "cluster" and its "margin". After an update,
            "previous" holds its earlier id, or a missing value if it is new. Its ``attrs`` hold
            the "cost", with its "cost_interval" if that is an estimate, and any "lower_bound",
            "threshold" and "missing". They also say which ids were ever used, so that an update
            from this frame gives none again.
        """
        frame = super().to_frame()
        frame.insert(1, "margin", self.margins)
        if hasattr(self, "cost"):
            frame.attrs["cost"] = float(self.cost)
            if not self.cost.exact:
                frame.attrs["cost_interval"] = list(map(float, self.cost.interval))
        for name in ("lower_bound", "threshold", "missing"):
            if (value := getattr(self, name)) is not None:
                frame.attrs[name] = float(value)
        return frame

    def _summary(self, sizes: list[int]) -> dict[str, str]:
        rows = super()._summary(sizes)
        if hasattr(self, "cost"):  # A user may have made it from bare sets.
            rows["cost"] = repr(self.cost)
        for name in ("lower_bound", "threshold", "missing"):
            if (value := getattr(self, name)) is not None:
                rows[name.replace("_", " ")] = f"{value:.15g}"
        return rows

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("questions", None)
        if state.pop("_costs", None) and self.lp is None:  # The LP holds the edges.
            state.update(margins=self.margins, _positive_inside=self._positive_inside)
        return state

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


def clustering(
    labels: np.ndarray,
    nodes: Sequence[Any],
    cost: Estimate,
    previous: Previous | None = None,
    has_sets: bool = True,
) -> Clustering:
    result = lasting(
        Clustering, largest_first(in_order_of_meeting(labels)), nodes, previous, has_sets
    )[0]
    result.cost = cost
    return result


def priced_clustering(
    labels: np.ndarray,
    nodes: Sequence[Any],
    costs: Costs,
    previous: Previous | None = None,
    has_sets: bool = True,
) -> Clustering:
    """Build a ``Clustering`` that keeps ``costs``, from which it can work out its margins."""
    result = clustering(labels, nodes, costs.of(labels), previous, has_sets)
    vars(result).update(_costs=costs)
    if isinstance(costs, ExactCosts):
        result.threshold, result.missing = costs.threshold, costs.objective.missing
    return result


class ClusterLP:
    """A feasible solution of the cluster LP.

    Attributes
    ----------
    weights : ndarray
        One for each of ``clusters``. The weights of the clusters that hold a node sum to 1.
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
        self._costs, self.weights, self.queries = costs, sets.amounts, costs.queries

    @cached_property
    def value(self) -> float:
        """The solution's cost, as a float. On a sampled graph it is an estimate.

        It is the least over the clusters that were found, and so is not a lower bound.
        """
        return self._costs.of_sets(self._atoms, self._sets)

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

        Notes
        -----
        ``"cluster"`` parts a pair at LP distance x with the chance 2x / (1 + x). So its expected
        cost, and that of ``"auto"``, is at most twice ``value``, for any weights.
        """
        check_choice("method", method, ("auto", *ROUNDINGS))
        rng, names = generator(seed), ROUNDINGS if method == "auto" else [method]
        found = [ROUNDINGS[name](self._graph, self._sets, rng) for name in names]
        labels = max(found, key=self._graph.gain)[self._atoms]
        result = priced_clustering(labels, self._nodes, self._costs)
        result.lp = self
        return result

    def __getstate__(self) -> dict[str, Any]:
        """Store plain tuples and dicts, so that a pickle names no private class."""
        costs = self._costs._asdict()
        if isinstance(self._costs, ExactCosts):
            edges, missing = costs.pop("objective")
            costs.update(
                plus=tuple(edges),
                missing=missing,
                constraints=tuple(costs["constraints"]),
                minus=costs["minus"] and tuple(costs["minus"]),
            )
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
        elif "arcs" in stored:
            costs = RowCosts(**stored)
        else:
            objective = Objective(EdgeList(*stored["plus"]), stored.get("missing"))
            constraints, minus = Constraints(*stored.get("constraints", ())), stored.get("minus")
            costs = ExactCosts(
                objective,
                stored["queries"],
                constraints,
                minus and EdgeList(*minus),
                stored.get("threshold"),
            )
        graph = Instance(*state["graph"])._replace(limits=ClusterLimits(*state["limits"]))
        sets = Sets(*state["sets"])
        ClusterLP.__init__(self, state["nodes"], state["atoms"], graph, sets, costs)
        vars(self).update(state["own"])

    def __repr__(self) -> str:
        return f"ClusterLP(value={self.value:.6g}, {len(self.weights):,} clusters)"


def _upgraded_lp(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a state of format 0, which kept its costs in a partial function or an object."""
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
