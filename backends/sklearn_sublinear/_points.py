"""A user's X as *points*: its rows, with all copies of one as one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from nx_sublinear.linkage import scale_for

from ._arcs import NeighbourArcs
from ._lists import Lists
from ._reference import Reference
from ._rows import largest_values, number_directions, number_rows
from ._scaling import Scaling
from ._search import nearest


class Points(ABC):
    """The points 0 to n - 1, in the order in which their rows first occur."""

    #: Whether copies have taken so many places among the neighbours that these say too little.
    is_starved = False

    def __init__(self, numbers: np.ndarray) -> None:
        #: The point of each row, and each point's first row and number of rows.
        self.of_row = numbers
        _, self.first_rows, self.counts = np.unique(numbers, return_index=True, return_counts=True)
        self.n = len(self.counts)

    @abstractmethod
    def nearest(self, chosen: np.ndarray, by_metric: bool = False) -> NeighbourArcs:
        """Find the neighbours among the ``chosen`` points, which rise. The others get no arcs.

        With ``by_metric``, the search is not left to the user's transformer.
        """

    @abstractmethod
    def between(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the distance of each pair of points, or inf if it is not known."""

    def reference(self, labels: np.ndarray, k: int) -> Reference:
        """Return what ``predict`` needs, given the label of each row."""
        return Reference(labels, k)


class Coordinates(Points):
    """Points with coordinates, under a metric."""

    def __init__(self, X: Any, k: int, metric: Any, transformer: Any, seed: int) -> None:
        scaling = Scaling.of(metric)
        X = scaling.of_rows(X)
        super().__init__(number_directions(X) if scaling.by_angle else number_rows(X))
        X = X if self.n == X.shape[0] else X[self.first_rows]
        scaling = scaling.fitted(X)
        self._X = scaling.of_columns(X)
        largest = largest_values(X if self._X.dtype == bool else self._X)
        #: A row of zeros has no angle with any other, and so no neighbours.
        self._is_blank = (largest == 0) & scaling.by_angle
        self._scaling = scaling._replace(scale=scale_for(float(largest.max())))
        self._k, self._transformer, self._seed = k, transformer, seed
        #: The copy of the transformer that has searched all points.
        self._fitted: Any = None

    def nearest(self, chosen: np.ndarray, by_metric: bool = False) -> NeighbourArcs:
        transformer = None if by_metric or self._transformer is None else clone(self._transformer)
        if len(chosen) == self.n and not by_metric and np.count_nonzero(~self._is_blank) > 1:
            self._fitted = transformer
        chosen = chosen[~self._is_blank[chosen]]
        search = self._k, self._scaling.searched, transformer, self._seed
        if len(chosen) == self.n:
            return nearest(self._X, *search)
        return nearest(self._X[chosen], *search).among(chosen, self.n)

    def between(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self._scaling.between(self._X, u, self._X, v)

    def reference(self, labels: np.ndarray, k: int) -> Reference:
        rows, labels, blank_label = self._X, labels[self.first_rows], -1
        if (is_blank := self._is_blank).any():
            rows, labels, blank_label = rows[~is_blank], labels[~is_blank], int(labels[is_blank][0])
        lists: tuple[Any, ...] = ()
        is_plain = self._fitted is None and self._scaling.searched == "euclidean"
        if is_plain and len(labels) and not sparse.issparse(rows):
            lists = tuple(Lists.of(rows, self._scaling.scale, self._seed))
        return Reference(labels, k, rows, tuple(self._scaling), lists, self._fitted, blank_label)
