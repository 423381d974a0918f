"""A Dask DataFrame as a list of edges."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from nx_sublinear import GraphOracle, Queries
from nx_sublinear.core import EdgeList, undirected
from nx_sublinear.inputs.sources import DEFAULT_WEIGHT, CopiedSource, WeightRule
from nx_sublinear.inputs.tables import (
    TableGraph,
    array_of,
    data_set_columns,
    refuse_keys,
    shared_ids_error,
)
from nx_sublinear.support.checks import precision_of, warn_of_unused_weights

from ._cluster import check_installed, futures_of
from ._ids import (
    dask,
    dd,
    distinct_ids,
    each,
    integer_range,
    positions_of,
    reduced,
    unstable_error,
)

#: A partition: the positions of its ends, and its weights as they came, if it has any.
Batch = tuple[np.ndarray, np.ndarray, np.ndarray | None]
#: The number of rows; whether any rises and whether any falls; and a bit for each node that occurs.
Census = tuple[int, np.ndarray, np.ndarray]


class EdgeFrame:
    """The edge columns, with each node as its position among the ``ids``.

    One pass finds the nodes. Dask computes the frame anew for each later pass, so those go through
    ``compute`` or ``persist``, which raise unless the pass met the same nodes in as many rows.
    A ``with`` block frees what the frame keeps on the workers, even if a traceback refers to it.
    """

    def __init__(
        self, edges: Any, source: str, target: str, weight: str | None, n: int | None, relabel: bool
    ) -> None:
        if not isinstance(edges, dd.DataFrame):
            raise TypeError(
                f"edges must be a Dask DataFrame, not {type(edges).__name__}: see "
                "dask.dataframe.read_parquet and from_pandas"
            )
        refuse_keys(source, target, "dask_sublinear")
        self.weighted = weight is not None and (weight != DEFAULT_WEIGHT or weight in edges.columns)
        columns = [source, target, weight][: 2 + self.weighted]
        for name in columns:
            if name not in edges.columns:
                raise ValueError(
                    f"edges has no column {name!r}, only {list(edges.columns)}. Pass the names as "
                    "source, target and weight, or .reset_index() if one is in the index"
                )
        if len(set(columns)) < len(columns):
            raise ValueError(f"source, target and weight must be distinct columns, not {columns}")
        if self.weighted:
            _refuse_text_keys(weight, edges.dtypes[weight])
        elif weight is not None:
            others = edges.dtypes.drop(columns).items()
            warn_of_unused_weights([name for name, x in others if x.kind in "iuf"], "column")
        check_installed()
        _check_data_sets(edges, columns[:2])
        self.frame, ends = edges[columns], edges[columns[:2]].to_delayed()
        self.precision = precision_of(edges[weight]) if self.weighted else float
        self.ids: Sequence[Any]
        #: The same for tasks, which may be delayed.
        self.names: Any
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()
        if n is None:
            (found,) = self._persisted(distinct_ids(ends))
            (self.rows, self.ids), self.names = found.compute(), found[1]
        elif relabel or any(dtype.kind not in "iu" for dtype in edges.dtypes[columns[:2]]):
            raise ValueError(
                "n is for integer ids without relabel. Other nodes are those that occur"
            )
        else:
            self.rows, self.ids = integer_range(ends, n)
            self.names = self.ids
        self.n = len(self.ids)
        #: Whether every pass must meet all nodes, as they are nodes only by occurring.
        self._are_occurring = n is None
        #: A delayed ``Batch`` for each partition.
        self.batches = each(_batch, self.frame.to_delayed(), self.names, n is None)
        #: The rows that all passes have read so far.
        self.queries = Queries(neighbor=self.rows)
        #: Whether the last pass met only rows to a higher node, or only rows to a lower one.
        self.is_one_way = False

    def __enter__(self) -> EdgeFrame:
        return self

    def __exit__(self, *error: object) -> None:
        for future in list(self._futures):
            future.release()

    def map(self, function: Callable[..., Any], rule: WeightRule, *args: Any) -> list[Any]:
        """The delayed ``function(batch, ids, rule, *args)`` for each partition."""
        return [dask.delayed(function)(batch, self.names, rule, *args) for batch in self.batches]

    def compute(self, *tasks: Any, in_process: bool = False) -> list[Any]:
        """Compute delayed values, and count that as one pass over the edges.

        With ``in_process``, threads stand in for a scheduler that would start processes.
        """
        is_sync = dask.base.get_scheduler() is dask.get
        scheduler = "threads" if in_process and not is_sync else None
        *results, census = dask.compute(*tasks, self._census(), scheduler=scheduler)
        self._check(*census)
        return results

    def persist(self, *tasks: Any) -> list[Any]:
        """Like ``compute``, but the results stay on the workers."""
        *results, census = self._persisted(*tasks, self._census())
        self._check(*census.compute())
        return results

    def _persisted(self, *tasks: Any) -> tuple[Any, ...]:
        results = dask.persist(*tasks)
        self._futures.update(futures_of(results))
        return results

    def _census(self) -> Any:
        count = dask.delayed(_count)
        nodes = self.n * self._are_occurring
        return reduced(_add_counts, [count(x, nodes) for x in self.batches])

    def _check(self, rows: int, directions: np.ndarray, met: np.ndarray) -> None:
        if rows != self.rows or not np.unpackbits(met, count=self.n * self._are_occurring).all():
            raise unstable_error()
        self.queries += Queries(neighbor=rows)
        self.is_one_way = not directions.all()

    def listed_ids(self) -> Sequence[Any]:
        return self.ids if isinstance(self.ids, range) else list(self.ids)

    def oracle(self, edges: EdgeList | None = None) -> GraphOracle:
        """A graph of these rows. With none, it serves to read values by node."""
        none = np.zeros(0, np.int32)
        graph = (
            undirected(self.n, [none, none], None)
            if edges is None
            else undirected(self.n, [edges.u, edges.v], edges.w)
        )
        return GraphOracle(partial(CopiedSource, TableGraph(self.ids, graph)))


def _check_data_sets(edges: Any, ends: list[Any]) -> None:
    """Raise if the frame names each end's data set, and an id occurs under two of them."""
    if data_sets := data_set_columns(list(edges.columns), ends):
        sides = [
            edges[[name, end]].astype(str).rename(columns={name: "data set", end: "id"})
            for name, end in zip(data_sets, ends)
        ]
        records = dd.concat(sides).drop_duplicates()
        record_count, id_count = dask.compute(records.shape[0], records["id"].nunique())
        if record_count > id_count:
            raise shared_ids_error(data_sets, ends)


def _refuse_text_keys(name: Any, dtype: Any) -> None:
    """Raise if weights come from the names of Parquet folders, which Dask reads as text."""
    if getattr(getattr(dtype, "categories", None), "inferred_type", None) == "string":
        raise ValueError(
            f"the column {name!r} holds categories of text, not weights. If it is a key of a "
            "Parquet folder, give read_parquet its type: dataset={'partitioning': {'flavor': "
            f"'hive', 'schema': pyarrow.schema([({name!r}, 'float64')])}}}}"
        )


def _batch(partition: Any, number: int, ids: Sequence[Any], are_own: bool) -> Batch:
    u, v, *w = (partition[name] for name in partition.columns)
    u, v = (positions_of(ends, number, ids, are_own) for ends in (u, v))
    return u, v, array_of(w[0]) if w else None


def _count(batch: Batch, n: int) -> Census:
    u, v, _ = batch
    met = np.zeros(n, bool)
    if n:
        met[u] = met[v] = True
    return len(u), np.array([(u < v).any(), (u > v).any()]), np.packbits(met)


def _add_counts(counts: list[Census]) -> Census:
    rows, directions, met = zip(*counts)
    return sum(rows), np.any(directions, axis=0), np.bitwise_or.reduce(met)


def checked_weights(batch: Batch, ids: Sequence[Any], rule: WeightRule) -> Batch:
    """Return the batch with its weights checked and copied. An error names the edge by its ids."""
    u, v, w = batch
    return u, v, None if w is None else rule.clean_all(w, lambda i: (ids[u[i]], ids[v[i]]))


def checked_rows(batch: Batch, ids: Sequence[Any], rule: WeightRule) -> EdgeList:
    """Return the batch's ends and checked weights, without the rows that are no edges.

    Loops stay.
    """
    u, v, w = checked_weights(batch, ids, rule)
    rows = EdgeList(len(ids), u, v, np.ones(len(u)) if w is None else w)
    return rows.where(rows.w != np.inf) if rows.w.max(initial=0) == np.inf else rows


def proper_rows(batch: Batch, ids: Sequence[Any], rule: WeightRule) -> EdgeList:
    """Return the ``checked_rows`` without the loops. Their ends stay in the order of the table."""
    n, u, v, w = checked_rows(batch, ids, rule)
    rows = EdgeList(n, u.astype(np.int32), v.astype(np.int32), w)
    return rows.where(u != v) if (u == v).any() else rows
