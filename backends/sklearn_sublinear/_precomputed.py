"""Points that are given by a matrix of their distances. The library says what that may hold."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from nx_sublinear.core import EdgeList, connected_components, smallest
from nx_sublinear.linkage import DistanceRule, Precomputed

from ._arcs import NeighbourArcs
from ._points import Points
from ._rows import chunks

# A graph of neighbours is refused if copies leave a typical point fewer neighbours than this.
_FEWEST_NEIGHBOURS = 4
# The rows of two copies may differ by this share.
_ROUNDING = 1e-10


def precomputed(X: Any, k: int) -> Points:
    """Read a square matrix of distances."""
    if X.shape[0] != X.shape[1]:
        raise ValueError(
            "with metric='precomputed', X must be a square matrix of distances, and it has the "
            f"shape {X.shape}. For a condensed one, pass scipy.spatial.distance.squareform(X)"
        )
    return SparseDistances(X) if sparse.issparse(X) else DenseDistances(X, k)


class DenseDistances(Points):
    """Points with a distance for every pair, which is inf if they were not compared."""

    def __init__(self, X: np.ndarray, k: int) -> None:
        self._X, self._k, self._matrix = X, k, Precomputed(X, math.inf)
        numbers = np.arange(len(X))
        while True:  # Copies may hide each other from the search, so it repeats until none is left.
            super().__init__(numbers)
            self._arcs = self._search(np.arange(self.n))
            if not (is_copy := self._are_copies(self._arcs)).any():
                break
            ends = self._arcs.sources()[is_copy], self._arcs.targets[is_copy]
            numbers = connected_components(self.n, *ends)[numbers]

    def _are_copies(self, arcs: NeighbourArcs) -> np.ndarray:
        """Say which arcs join copies: those of length 0, and tiny ones between rows that agree.

        A tiny length alone proves nothing, as beside a far group all lengths are tiny.
        """
        u, v, lengths, rule = arcs.sources(), arcs.targets, arcs.distances, self._matrix.rule
        is_copy, sums = rule.are_zero(lengths), np.bincount(u, lengths, self.n)
        is_tiny = ~is_copy & (lengths <= rule.noise) & (arcs.ranks() == 0)
        tested = np.flatnonzero(is_tiny & np.isclose(sums[u], sums[v], atol=0))
        for some in (tested[part] for part in chunks(len(tested), self._X)):
            one, other = self.first_rows[u[some]], self.first_rows[v[some]]
            differ = ~np.isclose(self._X[one], self._X[other], _ROUNDING, 0)
            is_copy[some] = differ.sum(axis=1) <= 2  # Each row has its own place on the diagonal.
        return is_copy

    def nearest(self, chosen: np.ndarray, by_metric: bool = False) -> NeighbourArcs:
        return self._arcs if len(chosen) == self.n else self._search(chosen).among(chosen, self.n)

    def _search(self, chosen: np.ndarray) -> NeighbourArcs:
        if len(chosen) < 2:
            return NeighbourArcs.none(len(chosen))
        rows, found = self.first_rows[chosen], []
        for part in chunks(len(rows), self._X):
            block = np.array(self._matrix.block(rows[part], rows), float, order="C")
            found.append(smallest(block, np.zeros(len(rows)), self._k + 1))
        arcs = NeighbourArcs.of_table(*map(np.concatenate, zip(*found)))
        self._matrix.check_mirrors(rows[arcs.sources()], rows[arcs.targets], arcs.distances)
        return arcs

    def between(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self._matrix.between(self.first_rows[u], self.first_rows[v]).astype(float)


class SparseDistances(Points):
    """Points with distances for the stored pairs alone, such as a graph of their neighbours."""

    def __init__(self, X: Any) -> None:
        entries = sparse.coo_array(X, copy=True)
        entries.sum_duplicates()
        n, u, v, lengths = X.shape[0], entries.row, entries.col, entries.data.astype(float)
        rule = DistanceRule(lengths[u != v])
        rule.check_diagonal(u[u == v], lengths[u == v])
        u, v, lengths = (x[(u != v) & (lengths != math.inf)] for x in (u, v, lengths))
        lengths = rule.checked(u, v, lengths)
        if (u < v).all() or (u > v).all():  # One triangle stands for both.
            u, v, lengths = np.append(u, v), np.append(v, u), np.tile(lengths, 2)
        is_copy = rule.are_zero(lengths)
        super().__init__(connected_components(n, u[is_copy], v[is_copy]))
        arcs = EdgeList(self.n, self.of_row[u], self.of_row[v], lengths).merged(np.minimum)
        self._arcs = NeighbourArcs.of_entries(*arcs)
        self._pairs = EdgeList.between(*arcs).merged(np.minimum)
        given, kept = np.median(np.bincount(u, minlength=n)), np.median(np.diff(self._arcs.starts))
        self.is_starved = self.n < n and kept < min(given / 2, _FEWEST_NEIGHBOURS, self.n - 1)

    def nearest(self, chosen: np.ndarray, by_metric: bool = False) -> NeighbourArcs:
        return self._arcs if len(chosen) == self.n else NeighbourArcs.none(self.n)

    def between(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        keys, wanted = self._pairs.pairs(), EdgeList.between(self.n, u, v, u).pairs()
        places = np.searchsorted(keys, wanted)
        is_stored = np.append(keys, -1)[places] == wanted
        return np.where(is_stored, np.append(self._pairs.w, 0)[places], math.inf)
