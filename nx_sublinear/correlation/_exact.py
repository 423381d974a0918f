"""Optimal clusterings and the full cluster LP of small components."""

from __future__ import annotations

import math
import threading
from itertools import compress
from typing import Any

import numpy as np

from ..graphs import compact, connected_components
from ..jit import compiled
from ..partitions import Deadline, Instance, tags_of
from ._packing import Sets

MOST_NODES, MOST_LP_NODES = 40, 14
# Up to this size, trying all subsets is faster than HiGHS.
_ENUMERATED = 14


class Components:
    """The components of the pairs that gain by being together. No cluster need span two."""

    def __init__(self, graph: Instance) -> None:
        self._graph, nets = graph, graph.nets()
        self.labels = connected_components(graph.n, *nets.where(nets.w > 0)[1:3])
        self.nets = nets.where(self.labels[nets.u] == self.labels[nets.v])
        self.sizes = np.bincount(self.labels)
        self._order, self._ends = np.argsort(self.labels, kind="stable"), self.sizes.cumsum()

    def nodes(self, c: int) -> np.ndarray:
        return self._order[self._ends[c] - self.sizes[c] : self._ends[c]]

    def matrix(self, c: int) -> np.ndarray:
        """The gain of each pair, or -inf if the constraints part it."""
        nodes = self.nodes(c)
        gains = np.zeros((len(nodes), len(nodes)))
        compiled(_fill_matrix)(self._graph, nodes, gains)
        return gains

    def nontrivial(self, most: int, what: str) -> list[int]:
        if self.sizes.max(initial=0) > most:
            raise ValueError(
                f"{what} is limited to connected components of {most} nodes, and this graph has "
                f"one of {self.sizes.max():,}. Use method='auto'"
            )
        return np.flatnonzero(self.sizes > 1).tolist()

    def solve(
        self, chosen: list[int], labels: np.ndarray, deadline: Deadline, seconds: float = math.inf
    ) -> list[int]:
        """Give these components optimal labels, in parallel. Return those that were in time.

        A label is a node of its component. HiGHS gets ``seconds`` seconds in all.
        """
        if chosen and self.sizes[chosen].max() > _ENUMERATED:
            import scipy.optimize  # noqa: F401  Loading it takes none of that time.
        highs = Deadline(min(seconds, deadline.seconds_left()))

        def solve_one(c: int) -> bool:
            nodes = self.nodes(c)
            found = _optimal_partition(
                self.matrix(c), highs if len(nodes) > _ENUMERATED else deadline
            )
            if found is not None:
                labels[nodes] = nodes[found]
            return found is not None

        return list(compress(chosen, highs.thread_map(solve_one, chosen)))


def optimal_labels(graph: Instance, deadline: Deadline) -> np.ndarray:
    components, labels = Components(graph), np.arange(graph.n)
    chosen = components.nontrivial(MOST_NODES, "the optimal clustering")
    if len(components.solve(chosen, labels, deadline)) < len(chosen):
        raise TimeoutError("no optimum was proved within time_limit. Use method='auto'")
    return compact(labels)


def optimal_sets(graph: Instance) -> Sets:
    """Solve the cluster LP over all sets of nodes."""
    from scipy.optimize import linprog

    components, sets = Components(graph), Sets.empty()
    for c in components.nontrivial(MOST_LP_NODES, "the full cluster LP"):
        nodes, gains = components.nodes(c), _subset_gains(components.matrix(c))
        members = (np.flatnonzero(gains > 0)[:, None] >> np.arange(len(nodes))) & 1
        if len(gains := gains[gains > 0]):
            amounts = linprog(-gains / gains.max(), members.T, np.ones(len(nodes))).x
            found = Sets.of(members.sum(axis=1), nodes[np.nonzero(members)[1]], gains, amounts)
            sets = sets.joined(found.where(amounts > 1e-9))
    return sets.feasible(np.ones(graph.n), 0)


def _fill_matrix(graph: Instance, nodes: np.ndarray, gains: np.ndarray) -> None:
    indptr, indices, weights, sizes, limits = graph
    for i, v in enumerate(nodes):
        for j, u in enumerate(nodes):
            if u == v:
                continue
            gains[i, j] = -sizes[u] * sizes[v]
            for e in range(indptr[v], indptr[v + 1]):
                gains[i, j] += weights[e] * (indices[e] == u)
            for a in tags_of(limits, v):
                for b in tags_of(limits, u):
                    if limits.tags[a] == limits.tags[b]:
                        gains[i, j] = -math.inf


def _subset_gains(pairs: np.ndarray) -> np.ndarray:
    """The gain of each set of nodes, at the place whose bits are its nodes."""
    gains = np.zeros(2 ** len(pairs))
    compiled(_add_up_subsets)(pairs, gains)
    return gains


def _add_up_subsets(pairs: np.ndarray, gains: np.ndarray) -> None:
    for v in range(len(pairs)):
        for rest in range(1 << v):
            gains[1 << v | rest] = gains[rest]
            for u in range(v):
                if rest >> u & 1:
                    gains[1 << v | rest] += pairs[v, u]


def _split_subsets(gains: np.ndarray, firsts: np.ndarray) -> None:
    """Turn each set's gain into that of its best partition, and note its lowest node's cluster."""
    for nodes in range(1, len(gains)):
        lowest, firsts[nodes] = nodes & -nodes, nodes
        others = part = nodes ^ lowest
        while part:
            split = gains[part] + gains[nodes ^ part]
            if split > gains[nodes]:
                gains[nodes], firsts[nodes] = split, firsts[nodes ^ part]
            part = (part - 1) & others


def _optimal_partition(pairs: np.ndarray, deadline: Deadline) -> np.ndarray | None:
    """For each node, one of its cluster. None if time ran out."""
    n = len(pairs)
    if (pairs >= 0).all():
        return np.zeros(n, np.int64)
    if deadline.passed():
        return None
    if n > _ENUMERATED:
        return _partition_by_highs(pairs, deadline)
    firsts, labels, left = np.zeros(2**n, np.int64), np.zeros(n, np.int64), 2**n - 1
    compiled(_split_subsets)(_subset_gains(pairs), firsts)
    while left:
        cluster = np.flatnonzero(firsts[left] >> np.arange(n) & 1)
        labels[cluster], left = cluster[0], left ^ firsts[left]
    return labels


def _partition_by_highs(pairs: np.ndarray, deadline: Deadline) -> np.ndarray | None:
    """Transitivity is imposed only where a solution breaks it."""
    from scipy.sparse import csr_array

    n = len(pairs)
    upper, pair = np.triu_indices(n, 1), np.zeros((n, n), np.int32)
    pair[upper] = pair.T[upper] = np.arange(len(upper[0]))
    together, rows = (pairs > 0) | np.eye(n, dtype=bool), np.zeros((0, 3), np.int32)
    while True:
        # A pair of no weight is together only if positive pairs force it.
        one, other = np.nonzero(together & (pairs > 0))
        labels = connected_components(n, one, other)
        if not ((labels[:, None] == labels) & ~together & (pairs < 0)).any():
            return np.unique(labels, True)[1][labels]
        a, b, c = np.nonzero(together[:, :, None] & together[None] & ~together[:, None, :])
        rows = np.r_[rows, np.c_[pair[a, b], pair[b, c], pair[a, c]][a < c]]
        indptr = np.arange(0, rows.size + 1, 3, dtype=np.int32)
        entries = np.tile([1.0, 1.0, -1.0], len(rows)), rows.ravel().copy(), indptr
        chosen = _solve(pairs[upper], csr_array(entries, (len(rows), len(upper[0]))), deadline)
        if chosen is None:
            return None
        together[upper] = together.T[upper] = chosen > 0.5


def _solve(gains: np.ndarray, constraints: Any, deadline: Deadline) -> np.ndarray | None:
    """Run HiGHS on another thread, since it would not hear Ctrl-C on this one."""
    from scipy.optimize import milp

    options: dict[str, float] = {"mip_rel_gap": 0}
    if deadline.seconds_left() < math.inf:
        options["time_limit"] = max(deadline.seconds_left(), 0.01)
    outcome: list[Any] = []

    def work() -> None:
        try:
            limits = {"bounds": (0, np.isfinite(gains)), "constraints": (constraints, -np.inf, 1)}
            outcome.append(
                milp(-np.nan_to_num(gains, neginf=0), integrality=1, options=options, **limits)
            )
        except Exception as error:
            outcome.append(error)

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    while worker.is_alive():
        worker.join(0.1)
        if deadline.passed():
            return None
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0].x if outcome[0].success else None
