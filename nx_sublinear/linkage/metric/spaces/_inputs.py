"""The choice of a space for a user's object."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ....inputs.access import OutOfQueries, Reader, too_few_queries
from ....inputs.nodedata import ByNode, by_index
from ....inputs.oracles import is_graph, is_sparse, reading
from ....inputs.sources import Weight, WeightRule
from ._complete import CompleteGraph, CompleteMatrix
from ._objects import Objects
from ._precomputed import Precomputed
from ._space import Space
from ._sparse import SparseVectors, looks_like_points
from ._vectors import check_metric, vector_space


@contextmanager
def measuring(
    X: Any, metric: Any, params: Any, pos: Any, weight: Weight, largest: bool, limit: float
) -> Iterator[Space]:
    """Open ``X`` for one call. With ``largest``, the largest of parallel edges counts."""
    check_metric(metric)
    if not (params is None or isinstance(params, Mapping)):
        raise ValueError(f"metric_params must be a dict, not {params!r}")
    params = params or {}
    if is_graph(X) or (is_sparse(X) and _is_adjacency(X, metric, params, pos)):
        if pos is None and (metric not in ("euclidean", "precomputed") or params):
            raise ValueError(f"metric={metric!r} on a graph needs pos=, the nodes' positions")
        rule = WeightRule(skip_infinite=not largest)
        with reading(X, weight if pos is None else None, rule, limit) as reader:
            if pos is None:
                if metric == "precomputed" and is_sparse(X) and not largest:
                    yield CompleteMatrix(reader, X)
                else:
                    yield CompleteGraph(reader, max if largest else min)
                return
            space = _points(_positions(reader, pos), metric, params, limit, reader.index.names)
            try:
                yield space
            finally:
                reader.distances = space.distances
        return
    if pos is not None:
        raise ValueError("pos= is for graphs; here X holds the points itself")
    try:
        space = _points(X, metric, params, limit, largest=largest)
        if hasattr(X, "iloc"):
            space.pandas_index = X.index
        yield space
    except OutOfQueries:
        raise too_few_queries(limit) from None


def _is_adjacency(X: Any, metric: Any, params: Mapping[str, Any], pos: Any) -> bool:
    if pos is not None or metric == "precomputed":
        return True
    return metric == "euclidean" and not params and not looks_like_points(X)


def _points(
    X: Any,
    metric: Any,
    params: Mapping[str, Any],
    limit: float,
    names: Any = None,
    largest: bool = False,
) -> Space:
    if callable(metric):
        return Objects(X, functools.partial(metric, **params) if params else metric, limit, names)
    if metric == "precomputed":
        if params:
            raise ValueError("metric='precomputed' takes no metric_params")
        return Precomputed(X, limit, are_similarities=largest)
    if is_sparse(X):
        return SparseVectors(X, metric, params, limit)
    return vector_space(X, metric, limit, names, params)


def _positions(reader: Reader, pos: Any) -> list[Any]:
    in_order = hasattr(pos, "__len__") and not isinstance(pos, (str, Mapping))
    # An index of 0, 1, 2, ... that does not hold the nodes means node order.
    if hasattr(pos, "iloc"):
        only_counts = list(pos.index) == list(range(len(pos)))
        in_order = only_counts and not all(name in pos.index for name in reader.index.names)
    if in_order:
        positions = list(np.asarray(pos) if hasattr(pos, "columns") else pos)
        if len(positions) != reader.n:
            raise ValueError(f"pos holds {len(positions)} positions for {reader.n} nodes")
    else:
        rows = by_index(pos, pos.to_numpy(), "pos") if hasattr(pos, "columns") else pos
        # Passed as a function, a dict cannot be mistaken for a table.
        look_up = rows.get if isinstance(rows, Mapping) else rows
        positions = ByNode(reader.index, look_up, "pos").all(allow_strangers=True)
    for name, position in zip(reader.index.names, positions):
        if position is None or (isinstance(position, np.ndarray) and np.ma.is_masked(position)):
            raise ValueError(f"node {name!r} has no position in pos={pos!r:.40}")
    return positions
