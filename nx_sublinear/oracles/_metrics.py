"""The choice of a space for a user's object, and the spaces that are not arrays of points."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._meter import OutOfQueries
from ._oracle import GraphOracle, as_oracle, is_graph, is_sparse, reading, too_few_queries
from ._reader import Reader
from ._space import Space
from ._vectors import check_metric, vector_space
from ._weights import SYMMETRY_TOLERANCE, Weight, WeightRule, as_float

_MIRRORS_PER_SCAN = 32
_ROWS_KEPT = 64


class Objects(Space):
    def __init__(self, X: Any, metric: Callable[..., Any], limit: float, names: Any = None) -> None:
        if hasattr(X, "to_numpy"):  # Iterating a DataFrame would give its column names.
            X = X.to_numpy()
        self._items = X if isinstance(X, (np.ndarray, Sequence)) else list(X)
        super().__init__(len(self._items), limit)
        self._metric, self._names = metric, names

    def name(self, v: int) -> Any:
        return v if self._names is None else self._names[v]

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        items, metric, item = self._items, self._metric, self._items[v]
        self.distances += len(others)
        values = [metric(item, items[u]) for u in others.tolist()]
        lengths = np.fromiter(map(as_float, values), float, len(values))
        for i in np.flatnonzero(np.isnan(lengths))[:1]:
            raise self.bad_distance(v, int(others[i]), values[i])
        return lengths


class Precomputed(Space):
    """A square matrix, or a condensed one as ``scipy.spatial.distance.pdist`` makes."""

    def __init__(self, X: Any, limit: float) -> None:
        self._matrix = matrix = np.asarray(X)
        n = len(matrix) if matrix.ndim == 2 else (1 + math.isqrt(1 + 8 * matrix.size)) // 2
        if matrix.dtype.kind not in "biuf" or matrix.shape not in ((n, n), (n * (n - 1) // 2,)):
            raise ValueError(
                "metric='precomputed' needs a square matrix of real numbers or a condensed one of "
                f"length n(n - 1)/2, not {matrix.dtype} of shape {matrix.shape}"
            )
        super().__init__(n, limit)

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        self.distances += len(others)
        if self._matrix.ndim == 1:
            low, high = np.minimum(v, others), np.maximum(v, others)
            return self._matrix[low * (2 * self.n - low - 3) // 2 + high - 1].astype(float)
        lengths = self._matrix[v, others].astype(float)
        # A whole column is slow to read, so only a few entries are compared with their mirrors.
        step = -(-len(others) // _MIRRORS_PER_SCAN)
        some, ours = others[::step], lengths[::step]
        if len(some) <= self.remaining:
            self.pairs += len(some)
            mirrors = self._matrix[some, v]
            differ = ~np.isclose(mirrors, ours, SYMMETRY_TOLERANCE, 0) & (ours >= 0)
            for u in some[differ][:1]:
                raise ValueError(
                    f"the distance matrix is not symmetric at ({v}, {u}): pass D + D.T if it holds "
                    "one triangle, and otherwise (D + D.T) / 2"
                )
        return lengths


class CompleteGraph(Space):
    """Edge weights as distances. ``best`` picks among parallel edges."""

    def __init__(self, reader: Reader, best: Callable[[float, float], float]) -> None:
        super().__init__(reader.n, reader.limit)
        self._reader, self._best = reader, best
        # A search comes back to the same few points.
        self._row = functools.lru_cache(_ROWS_KEPT)(self._read_row)
        if reader.source._entries is not None and reader.source._entries < self.n * (self.n - 1):
            raise _incomplete("it has too few edges")
        if reader.source.degree is not None and reader.source._entries is None:
            for v in reader.nodes:
                if reader.degree(v) < self.n - 1:
                    raise _incomplete(f"node {v!r} has too few neighbours")
        self._tally()

    def name(self, v: int) -> Any:
        return self._reader.nodes[v]

    def _tally(self) -> None:
        self.degrees, self.neighbors = self._reader.degrees, self._reader.neighbors

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        reader = self._reader
        node, targets = reader.nodes[v], [reader.nodes[u] for u in others.tolist()]
        if (row := reader.between(node, targets)) is not None:
            reader.distances = self.distances = self.distances + len(others)
            weights = dict(zip(*row))
        else:
            weights = self._row(v)
        reader.source._check_attribute()
        try:
            return np.array([weights[u] for u in targets], dtype=float)
        except KeyError as missing:
            raise _incomplete(f"it has no edge ({node!r}, {missing.args[0]!r})") from None

    def _read_row(self, v: int) -> dict[Any, float]:
        weights: dict[Any, float] = {}
        for u, w in zip(*self._reader.read_row(self._reader.nodes[v])):
            weights[u] = self._best(w, weights.get(u, w))
        self._tally()
        return weights


def _incomplete(cause: str) -> ValueError:
    return ValueError(
        f"a graph given as a metric must be complete, but {cause}. For a sparse graph use "
        "approx_mst_weight or approx_slc_cost; for a graph of points, pass pos="
    )


@contextmanager
def measuring(
    X: Any, metric: Any, pos: Any, weight: Weight, largest: bool, limit: float
) -> Iterator[Space]:
    """Open ``X`` for one call. With ``largest``, the largest of parallel edges counts."""
    check_metric(metric)
    if is_graph(X) or (is_sparse(X) and X.shape[0] == X.shape[-1]):
        if pos is None and metric not in ("euclidean", "precomputed"):
            raise ValueError(f"metric={metric!r} on a graph needs pos=, the nodes' positions")
        oracle = X if isinstance(X, GraphOracle) else as_oracle(X)
        with reading(oracle, weight, WeightRule(skip_infinite=not largest), limit) as reader:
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
        positions = list(map(reader.source._node_values(pos), reader.nodes))
    elif len(positions := list(pos)) != reader.n:
        raise ValueError(f"pos holds {len(positions)} positions for {reader.n} nodes")
    for v, position in zip(reader.nodes, positions):
        if position is None:
            raise ValueError(f"node {v!r} has no position in pos={pos!r:.40}")
    return positions
