"""What a fit keeps for ``predict``, and the neighbours of new rows among its points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.neighbors import NearestNeighbors

from nx_sublinear.core import smallest

from ._arcs import NeighbourArcs
from ._lists import Lists
from ._rows import chunks, largest_values, steps
from ._scaling import Scaling
from ._search import isolated, query_scikit_learn

_ROWS_AT_ONCE = 2**14
# A precomputed distance may be this far below 0, by rounding.
_ROUNDING = 1e-6


class Reference(NamedTuple):
    """The points of a fit. An estimator keeps the fields as a dict, so a pickle names no class."""

    #: The label of each of the ``rows``, or with a precomputed matrix of each column.
    labels: np.ndarray
    k: int
    #: The distinct rows that can be neighbours, scaled, and the fields of their ``Scaling``.
    rows: Any = None
    scaling: tuple[Any, ...] = ()
    #: The fields of their ``Lists``, or else the user's transformer, fitted to them.
    lists: tuple[Any, ...] = ()
    transformer: Any = None
    #: The label of a row without neighbours: that of the first such row of the fit, or -1.
    blank_label: int = -1

    def neighbours(self, X: Any) -> NeighbourArcs:
        """Return the arcs from each new row, with their distances under the metric."""
        if self.rows is None:
            return _precomputed(X, self.k)
        scaling = Scaling(*self.scaling)
        X = scaling.of_rows(X)
        if sparse.issparse(X) != sparse.issparse(self.rows):
            X = X.toarray() if sparse.issparse(X) else sparse.csr_array(X)
        is_blank, X = (largest_values(X) == 0) & scaling.by_angle, scaling.of_columns(X)
        own = np.flatnonzero(~is_blank) if self.rows.shape[0] else np.zeros(0, np.int64)
        u, v = [own[:0]], [own[:0]]
        for part in steps(len(own), _ROWS_AT_ONCE):
            sources, targets = self._candidates(X[own[part]], scaling)
            u.append(own[part][sources])
            v.append(targets)
        sources, targets = np.concatenate(u), np.concatenate(v)
        return _arcs(X.shape[0], sources, targets, scaling.between(X, sources, self.rows, targets))

    def _candidates(self, X: Any, scaling: Scaling) -> tuple[np.ndarray, np.ndarray]:
        if self.transformer is not None:
            settings = {**get_config(), "transform_output": "default"}
            entries = sparse.coo_array(isolated(self.transformer.transform, X, **settings))
            return entries.row, entries.col
        k = min(self.k, self.rows.shape[0])
        if self.lists:
            found = Lists(*self.lists).closest(self.rows, X, k)
        else:
            rows = self.rows
            if scaling.searched == "euclidean":
                rows, X = (x.astype(float) * scaling.scale for x in (rows, X))
            search = NearestNeighbors(n_neighbors=k, metric=scaling.searched).fit(rows)
            found = query_scikit_learn(search, X)[1]
        return np.nonzero(found >= 0)[0], found[found >= 0]


def _precomputed(X: Any, k: int) -> NeighbourArcs:
    if sparse.issparse(X):
        entries = sparse.coo_array(X)
        u, v, distances = entries.row, entries.col, entries.data
    else:
        k = min(k, X.shape[1])
        parts = (np.array(X[part], float, order="C") for part in chunks(len(X), X))
        found = zip(*(smallest(part, np.zeros(X.shape[1]), k) for part in parts))
        v, distances = (np.concatenate(x).ravel() for x in found)
        u = np.arange(len(X)).repeat(k)
    values = X.data if sparse.issparse(X) else X
    if not values.min(initial=0) >= -_ROUNDING:
        raise ValueError(
            f"with metric='precomputed', X must hold the distances from each new row to those of "
            f"the fit, and it has the value {values.min()}"
        )
    return _arcs(X.shape[0], u, v, distances.clip(0))


def _arcs(count: int, u: np.ndarray, v: np.ndarray, distances: np.ndarray) -> NeighbourArcs:
    order = np.lexsort((v, distances, u))
    order = order[(distances < np.inf)[order]]
    return NeighbourArcs(
        np.searchsorted(u[order], np.arange(count + 1)), v[order], distances[order]
    )
