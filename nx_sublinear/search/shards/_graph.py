"""A graph in shards, and the passes over it: sums, components, contraction and gathering."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...core import CSR, EdgeList, connected_components, row_sums, stable_order
from ...support.process import scipy
from ..memory import NODE_WORK, ClusterLimits, typical_weight
from ._rows import NO_KEYS, Rows, Weighing, narrowed, spans
from ._runner import Calls, Dealt, Handle, R, Runner


class ShardedGraph(NamedTuple):
    """Symmetric rows without loops. Shard i has the nodes ``limits[i]`` to ``limits[i + 1]``."""

    runner: Runner
    shards: list[Handle]
    limits: np.ndarray
    #: The number of entries in each node's row.
    lengths: np.ndarray
    weighing: Weighing = Weighing()

    @classmethod
    def of(cls, runner: Runner, shards: list[Handle], lengths: list[np.ndarray]) -> ShardedGraph:
        limits = np.append(0, np.cumsum([len(x) for x in lengths], dtype=np.int64))
        return cls(runner, shards, limits, np.concatenate(lengths, dtype=np.int32))

    @property
    def n(self) -> int:
        return len(self.lengths)

    @property
    def edge_count(self) -> int:
        return int(self.lengths.sum(dtype=np.int64)) // 2

    @property
    def work(self) -> int:
        return 2 * self.edge_count + NODE_WORK * self.n

    def weighed(self, weighing: Weighing) -> ShardedGraph:
        """View the stored weights in another way."""
        return self._replace(weighing=weighing)

    def calls(self, function: Callable[..., Any], *shared: Any, own: Iterable[Any] = ()) -> Calls:
        """List the calls of ``on_rows`` for ``function(rows, *shared, *own)`` on each shard.

        ``own`` are arrays by node, or ``ClusterLimits``. A shard gets only its part of each.
        """
        common, own = [self.runner.share(value) for value in shared], list(own)
        return [
            (
                function,
                shard,
                self.weighing,
                *common,
                *(self.runner.share(_part(x, a, b)) for x in own),
            )
            for shard, (a, b) in zip(self.shards, pairwise(self.limits.tolist()))
        ]

    def map(self, function: Callable[..., R], *shared: Any, own: Iterable[Any] = ()) -> list[R]:
        """Make one pass, and return ``function(rows, *shared, *own)`` for each shard."""
        return self.runner.map(on_rows, self.calls(function, *shared, own=own))

    def by_node(self, function: Callable[..., np.ndarray], *shared: Any) -> np.ndarray:
        """Like ``map``, for a function that gives a value for each row."""
        return np.concatenate(self.map(function, *shared))

    def strengths(self) -> np.ndarray:
        """For each node, add up the sizes of its weights."""
        return self.by_node(_strengths)

    def inside(self, labels: np.ndarray) -> np.ndarray:
        """For each node, add up the weights of its edges within its cluster."""
        return self.by_node(_inside, labels.astype(np.int32, copy=False))

    def weight_range(self) -> tuple[float, float, float]:
        """Return the lowest weight, the highest, and the typical size as in ``typical_weight``."""
        lows, highs, typical, counts = np.transpose(self.map(_weight_range))
        unit = typical[counts > 0].max(initial=0) or 1.0
        share = np.average(typical / unit, weights=counts) if counts.any() else 1.0
        return float(lows.min()), float(highs.max()), float(unit * share)

    def pieces(self, labels: np.ndarray = NO_KEYS, joined: Any = ((), ())) -> np.ndarray:
        """Find the parts of the clusters that positive edges and the pairs ``joined`` connect.

        They are numbered by their first nodes. In each pass every node names one other part that
        it touches, as in Borůvka's algorithm, so the open parts at least halve.
        """
        keys = self.runner.share(labels.astype(np.int32, copy=False))
        parts = connected_components(self.n, *np.asarray(joined, np.int32))
        while True:
            calls = [(*call, keys) for call in self.calls(_links, parts)]
            links = np.concatenate(self.runner.map(on_rows, calls), axis=1)
            del calls
            if not links.size:
                return parts
            parts = connected_components(int(parts.max()) + 1, *links)[parts]

    def contract(self, labels: np.ndarray) -> ShardedGraph:
        """Build the graph with a node for each cluster. The labels must be ``compact``."""
        runner, labels = self.runner, labels.astype(np.int32, copy=False)
        count = int(labels.max(initial=-1)) + 1
        # From one shard, a cluster gets at most one entry for each other cluster.
        loads = np.minimum(np.bincount(labels, self.lengths), count * len(self.shards)) + NODE_WORK
        limits = spans(loads, runner.budget.shard_size(int(loads.sum())))
        del loads
        inboxes = runner.exchange(on_rows, self.calls(_deal_rows, labels, limits), len(limits) - 1)
        calls = [(x, a, b, count) for x, (a, b) in zip(inboxes, pairwise(limits.tolist()))]
        del inboxes
        return ShardedGraph.of(runner, *runner.keep(_collect_rows, calls))

    def rewritten(
        self, function: Callable[..., CSR], *shared: Any, own: Iterable[Any] = ()
    ) -> ShardedGraph:
        """Build the graph of the rows that ``function`` returns. They must be symmetric."""
        calls = self.calls(_rewrite, function, *shared, own=own)
        return ShardedGraph.of(self.runner, *self.runner.keep(on_rows, calls))

    def gathered(self) -> CSR:
        """Bring all rows to the driver."""
        _, indices, weights = zip(*self.map(Rows.inside))
        indptr = np.append(0, self.lengths.cumsum(dtype=np.int64))
        return CSR(indptr, np.concatenate(indices), np.concatenate(weights))

    def edges(self) -> EdgeList:
        """Bring all edges to the driver, sorted."""
        return EdgeList.joined(*self.map(Rows.edges, self.n)).merged(np.add)


def on_rows(function: Callable[..., R], shard: Rows, weighing: Weighing, *args: Any) -> R:
    return function(shard._replace(weighing=weighing), *args)


def _part(values: np.ndarray | ClusterLimits, first: int, stop: int) -> Any:
    if isinstance(values, ClusterLimits):
        return values.taken(np.arange(first, stop))
    return values[first:stop]


def _strengths(rows: Rows) -> np.ndarray:
    indptr, _, weights = rows.inside()
    return row_sums(indptr, np.abs(weights, out=weights))


def _inside(rows: Rows, labels: np.ndarray) -> np.ndarray:
    indptr, _, weights = rows.inside(labels)
    return row_sums(indptr, weights)


def _weight_range(rows: Rows) -> tuple[float, float, float, int]:
    weights = rows.inside().weights
    low, high = weights.min(initial=np.inf), weights.max(initial=-np.inf)
    if low == high:
        return low, high, abs(low), len(weights) * (low != 0)
    return low, high, typical_weight(np.abs(weights, out=weights)), len(weights)


def _links(rows: Rows, parts: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return rows.links(keys, parts)


def _rewrite(rows: Rows, function: Callable[..., CSR], *args: Any) -> tuple[Rows, np.ndarray]:
    found = function(rows, *args)
    return Rows.of(rows.first, found), np.diff(found.indptr)


def _deal_rows(rows: Rows, labels: np.ndarray, limits: np.ndarray) -> Dealt:
    """Add up this shard's part of each cluster's row, and deal those to the coarse shards."""
    own = labels[rows.nodes]
    order = stable_order(own)
    firsts = np.flatnonzero(np.diff(own[order], prepend=-1))
    clusters = own[order[firsts]]
    indptr, indices, weights = rows.between(labels, rows.first + order)
    indptr = indptr[np.append(firsts, len(own))]
    if len(clusters) < len(own) / 2:  # Otherwise few entries would meet their like.
        indptr, indices, weights = _added_up(
            CSR(indptr, indices, weights), np.arange(len(clusters)), len(clusters), int(limits[-1])
        )
    lengths, starts = np.diff(indptr).astype(np.int32), np.searchsorted(clusters, limits)
    return Dealt(
        [clusters, lengths, indices, narrowed(weights)], [starts] * 2 + [indptr[starts]] * 2
    )


def _collect_rows(
    pieces: Iterable[list[np.ndarray]], first: int, stop: int, count: int
) -> tuple[Rows, np.ndarray]:
    clusters, lengths, indices, weights = map(np.concatenate, zip(*pieces))
    parts = CSR(np.append(0, lengths.cumsum()), indices, weights.astype(float, copy=False))
    rows = _added_up(parts, clusters - first, stop - first, count)
    return Rows.of(first, rows), np.diff(rows.indptr)


def _added_up(rows: CSR, homes: np.ndarray, height: int, width: int) -> CSR:
    """Add each row into the one of ``height`` that ``homes`` names, and add up repeated entries."""
    indptr, places = rows.indptr.astype(np.int32), np.arange(len(homes) + 1, dtype=np.int32)
    matrix = scipy.sparse.csr_array((rows.weights, rows.indices, indptr), (len(homes), width))
    chooser = np.ones(len(homes)), homes.astype(np.int32), places
    total = scipy.sparse.csc_array(chooser, (height, len(homes))).tocsr() @ matrix
    return CSR(total.indptr, total.indices, total.data)
