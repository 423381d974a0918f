"""A Dask DataFrame as a list of edges."""

from __future__ import annotations

from typing import Any

import numpy as np

from nx_sublinear import Queries
from nx_sublinear.checks import check_count, require, warn_of_unused_weights
from nx_sublinear.oracles import DEFAULT_WEIGHT

dask = require("dask", "dask")
dd = require("dask.dataframe", "dask")


class EdgeFrame:
    """The edge columns in order, the number of nodes, and the number of rows."""

    def __init__(
        self, edges: Any, source: str, target: str, weight: str | None, n: int | None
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
        for name in columns[:2]:
            if edges.dtypes[name].kind not in "iu":
                raise ValueError(f"nodes must be integers, but {name!r} holds {edges.dtypes[name]}")
        if weight is not None and not self.weighted:
            others = edges.dtypes.drop(columns).items()
            warn_of_unused_weights([name for name, x in others if x.kind in "iuf"], "column")
        self.frame = edges[columns]
        self.partitions = self.frame.to_delayed()
        surveys = dask.compute(*map(dask.delayed(_survey), self.partitions))
        self.rows = sum(rows for rows, _ in surveys)
        #: One pass counts the nodes, and the algorithm makes another.
        self.queries = Queries(neighbor=2 * self.rows)
        self.n = max(nodes for _, nodes in surveys) if n is None else check_count("n", n, least=0)


def columns_of(partition: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    u, v, *w = (partition[name].to_numpy() for name in partition.columns)
    return u, v, w[0] if w else None


def _survey(partition: Any) -> tuple[int, int]:
    ends = partition.iloc[:, :2]
    if ends.isna().any(axis=None):
        raise ValueError("nodes must be integers, but one is missing")
    return len(ends), int(ends.max(axis=None)) + 1 if len(ends) else 0


def client() -> Any:
    """The client that Dask would compute on, however it was set, or None."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "nthreads") else None
