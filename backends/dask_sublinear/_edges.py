"""A Dask DataFrame as a list of edges."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from nx_sublinear import GraphOracle, Queries
from nx_sublinear.checks import precision_of, warn_of_unused_weights
from nx_sublinear.graphs import EdgeList, undirected
from nx_sublinear.jit import thread_count
from nx_sublinear.sources import DEFAULT_WEIGHT, CopiedSource, WeightRule
from nx_sublinear.tables import TableGraph

from ._ids import dask, dd, distinct_ids, has_own_ids, ids_of, integer_range, with_positions


class EdgeFrame:
    """The edge columns in order, with each node as its position among the ``ids``."""

    def __init__(
        self, edges: Any, source: str, target: str, weight: str | None, n: int | None, relabel: bool
    ) -> None:
        if not isinstance(edges, dd.DataFrame):
            raise TypeError(
                f"edges must be a Dask DataFrame, not {type(edges).__name__}: see "
                "dask.dataframe.read_parquet and from_pandas"
            )
        self.weighted = weight is not None and (weight != DEFAULT_WEIGHT or weight in edges.columns)
        columns = [source, target, weight][: 2 + self.weighted]
        for name in columns:
            if name not in edges.columns:
                raise ValueError(f"edges has no column {name!r}, only {list(edges.columns)}")
        if weight is not None and not self.weighted:
            others = edges.dtypes.drop(columns).items()
            warn_of_unused_weights([name for name, x in others if x.kind in "iuf"], "column")
        self.frame, ends = edges[columns], edges[columns[:2]].to_delayed()
        self.precision = precision_of(edges[weight]) if self.weighted else float
        self.ids: Sequence[Any]
        #: The same for tasks, which may be delayed.
        self.names: Any
        if has_own_ids(edges.dtypes[columns[:2]], relabel):
            if n is not None:
                raise ValueError(
                    "n is for integer ids without relabel. Other nodes are those that occur"
                )
            found = distinct_ids(ends)
            (self.rows, index), self.names = found.compute(), found[1]
            self.ids = ids_of(index)
            meta = {source: "i4", target: "i4", **self.frame.dtypes.iloc[2:]}
            parts = [dask.delayed(with_positions)(x, self.names) for x in self.frame.to_delayed()]
            self.frame = dd.from_delayed(parts, meta, verify_meta=False)
        else:
            self.rows, self.ids = integer_range(ends, n)
            self.names = self.ids
        self.n, self.partitions = len(self.ids), self.frame.to_delayed()
        #: One pass finds the nodes, and the algorithm makes another.
        self.queries = Queries(neighbor=2 * self.rows)

    def edge_lists(self, rule: WeightRule) -> list[Any]:
        """A delayed ``EdgeList`` for each partition."""
        return [dask.delayed(edge_list)(part, self.names, rule) for part in self.partitions]

    def listed_ids(self) -> Sequence[Any]:
        return self.ids if isinstance(self.ids, range) else list(self.ids)

    def oracle(self) -> GraphOracle:
        """A graph on these nodes with no edges, to read values by node through."""
        none = undirected(self.n, [np.zeros(0, np.int32), np.zeros(0, np.int32)], None)
        return GraphOracle(partial(CopiedSource, TableGraph(self.ids, none)))


def checked_rows(partition: Any, ids: Sequence[Any], rule: WeightRule) -> EdgeList:
    """The ends as they are, loops and all, and new weights. Rows that are no edges are left out."""
    u, v, w = columns_of(partition)
    w = np.ones(len(u)) if w is None else rule.clean_all(w, lambda i: (ids[u[i]], ids[v[i]]))
    rows = EdgeList(len(ids), u, v, w)
    return rows.where(w != np.inf) if w.max(initial=0) == np.inf else rows


def edge_list(partition: Any, ids: Sequence[Any], rule: WeightRule) -> EdgeList:
    n, u, v, w = checked_rows(partition, ids, rule)
    edges = EdgeList.between(n, u.astype(np.int32), v.astype(np.int32), w)
    return edges.where(u != v) if (u == v).any() else edges


def machines(parts: int) -> int:
    """How many results to fold the parts into."""
    workers = len(current.nthreads()) if (current := client()) else thread_count()
    return max(1, min(workers, parts))


def columns_of(partition: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    u, v, *w = (partition[name].to_numpy() for name in partition.columns)
    return u, v, w[0] if w else None


def client() -> Any:
    """The client that Dask would compute on, however it was set, or None."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "nthreads") else None
