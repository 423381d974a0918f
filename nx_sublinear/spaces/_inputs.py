"""The choice of a space for a user's object."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..oracles import (
    OutOfQueries,
    Reader,
    Weight,
    WeightRule,
    is_graph,
    is_sparse,
    reading,
    too_few_queries,
)
from ._complete import CompleteGraph
from ._objects import Objects
from ._precomputed import Precomputed
from ._space import Space
from ._vectors import check_metric, vector_space


@contextmanager
def measuring(
    X: Any, metric: Any, pos: Any, weight: Weight, largest: bool, limit: float
) -> Iterator[Space]:
    """Open ``X`` for one call. With ``largest``, the largest of parallel edges counts."""
    check_metric(metric)
    if is_graph(X) or (is_sparse(X) and X.shape[0] == X.shape[-1]):
        if pos is None and metric not in ("euclidean", "precomputed"):
            raise ValueError(f"metric={metric!r} on a graph needs pos=, the nodes' positions")
        with reading(
            X, weight if pos is None else None, WeightRule(skip_infinite=not largest), limit
        ) as reader:
            if pos is None:
                yield CompleteGraph(reader, max if largest else min)
                return
            space = _points(_positions(reader, pos), metric, limit, reader.nodes)
            try:
                yield space
            finally:
                reader.distances = space.distances
        return
    if pos is not None:
        raise ValueError("pos= is for graphs; here X holds the points itself")
    try:
        yield _points(X, metric, limit)
    except OutOfQueries:
        raise too_few_queries(limit) from None


def _points(X: Any, metric: Any, limit: float, names: Any = None) -> Space:
    if callable(metric):
        return Objects(X, metric, limit, names)
    return (
        Precomputed(X, limit) if metric == "precomputed" else vector_space(X, metric, limit, names)
    )


def _positions(reader: Reader, pos: Any) -> list[Any]:
    if isinstance(pos, Mapping):
        positions = [pos.get(v) for v in reader.nodes]
    elif isinstance(pos, str) or not hasattr(pos, "__len__"):
        positions = list(map(reader.node_attribute(pos), reader.nodes))
    elif len(positions := list(pos)) != reader.n:
        raise ValueError(f"pos holds {len(positions)} positions for {reader.n} nodes")
    for v, position in zip(reader.nodes, positions):
        if position is None:
            raise ValueError(f"node {v!r} has no position in pos={pos!r:.40}")
    return positions
