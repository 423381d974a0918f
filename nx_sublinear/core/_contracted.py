"""The totals of a clustering: the weight inside each cluster, and the edges between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._edges import EdgeList


class Contracted(NamedTuple):
    """A graph with each cluster shrunk to a node."""

    sizes: np.ndarray
    inside: np.ndarray
    between: EdgeList

    @classmethod
    def of(cls, sizes: np.ndarray, a: np.ndarray, b: np.ndarray, weights: np.ndarray) -> Contracted:
        """Add up the edges whose ends lie in the clusters ``a`` and ``b``."""
        inside = np.bincount(a[a == b], weights[a == b], len(sizes)).astype(float)
        between = EdgeList.between(len(sizes), a, b, weights).simplified()
        return cls(sizes.astype(float), inside, between.where(between.w > 0))

    def worst_conductance(self) -> float:
        """The largest share of a cluster's weighted degree that leaves it."""
        leaving = self.between.strengths()
        return float((leaving / np.maximum(leaving + 2 * self.inside, 1e-300)).max(initial=0))
