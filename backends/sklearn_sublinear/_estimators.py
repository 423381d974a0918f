"""The estimators. Each builds a graph, and calls the library on it."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted, validate_data

import nx_sublinear as nxs
from nx_sublinear.communities import CommunitySearch
from nx_sublinear.core import (
    CSR,
    EdgeList,
    Votes,
    connected_components,
    in_order_of_meeting,
    largest_first,
)
from nx_sublinear.support.checks import check_resolution
from nx_sublinear.support.docstrings import documented

from ._arcs import NeighbourArcs
from ._graphs import measured, pairs_between, pairs_within, rank_weights, similarities
from ._points import Coordinates, Points
from ._precomputed import precomputed
from ._reference import Reference
from ._tree import build_tree

# Correlation clustering looks at further pairs at most so often.
_MOST_ROUNDS = 5
# A new row is a copy if its distance is at most this share of that of its last neighbour.
_COPY_DISTANCE = 1e-6


class _Clusterer(ClusterMixin, BaseEstimator):
    """What the estimators share.

    Parameters
    ----------
    metric : str or callable
        Any metric of scikit-learn's ``NearestNeighbors``. With "precomputed", X is the sparse
        output of a transformer like ``KNeighborsTransformer``, or a dense matrix of distances, in
        which inf marks a pair that was not compared.
    neighbors : transformer, optional
        Finds the neighbours, as ``KNeighborsTransformer`` does, with its own ``n_neighbors``. By
        default, the search is approximate for many dense points under "euclidean" or "cosine",
        and otherwise exact.
    random_state : int, RandomState or Generator, optional
        One seed gives one result.

    Attributes
    ----------
    labels_ : ndarray
        Each row's cluster, from 0 for the largest. Equal rows count as one point, and have the
        same label. Under "cosine", a row of zeros is like no other row.
    """

    n_neighbors: int
    metric: Any
    neighbors: Any
    random_state: Any

    def fit(self, X: Any, y: Any = None) -> Self:
        """Cluster the rows of X.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point in each row. With ``metric="precomputed"``, a square matrix of distances.
        y : None
            Ignored.

        Returns
        -------
        self
            With its ``labels_``.

        Raises
        ------
        ValueError
            If a row has NaN or infinity. The message names the row. Or if a precomputed matrix
            holds similarities, a negative distance, or zeros for pairs that were not compared.
        """
        self._check_parameters()
        k = check_scalar(self.n_neighbors, "n_neighbors", Integral, min_val=1)
        X = self._validated(X, reset=True)
        state = self.random_state
        if isinstance(state, np.random.Generator):
            state = state.integers(2**31)
        seed = int(check_random_state(state).randint(2**31 - 1))
        if self.metric == "precomputed":
            points = precomputed(X, int(k))
        else:
            points = Coordinates(X, int(k), self.metric, self.neighbors, seed)
        self.labels_ = largest_first(
            in_order_of_meeting(self._cluster(points, seed))[points.of_row]
        )
        self._reference = points.reference(self.labels_, int(k))._asdict()
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Give new rows the cluster of their nearest neighbours among the rows of the fit.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame
            A point in each row. With ``metric="precomputed"``, the distances from each new point to
            the rows of the fit.

        Returns
        -------
        ndarray of int
            A row of the fit gets its own label. A row that is like no cluster gets -1. Only
            ``CorrelationClustering`` says that of a row that has neighbours.

        Raises
        ------
        sklearn.exceptions.NotFittedError
            If there was no fit, or an earlier release made it.
        ValueError
            If a row has NaN or infinity, or another number of columns than in the fit.
        """
        check_is_fitted(self)
        if "_reference" not in vars(self):
            raise NotFittedError("an earlier release made this fit, and kept no rows: fit it again")
        reference = Reference(**self._reference)
        arcs = reference.neighbours(self._validated(X, reset=False))
        count, labels = len(arcs.starts) - 1, reference.labels[arcs.targets]
        arcs_to_labels = EdgeList(len(self.labels_), arcs.sources(), labels, self._votes(arcs))
        votes = Votes(*arcs_to_labels.merged(np.add)[1:])
        found, best = votes.winners(votes.weights, count)
        found[best <= 0] = -1
        lengths = np.diff(arcs.starts)
        rows = np.flatnonzero(lengths)
        firsts, lasts = arcs.starts[rows], arcs.starts[rows + 1] - 1
        is_copy = arcs.distances[firsts] <= _COPY_DISTANCE * arcs.distances[lasts]
        found[rows[is_copy]] = labels[firsts[is_copy]]
        return np.where(lengths > 0, found, reference.blank_label)

    def _votes(self, arcs: NeighbourArcs) -> np.ndarray:
        """Return how much each neighbour speaks for its cluster."""
        return rank_weights(arcs).astype(float)

    def _validated(self, X: Any, reset: bool) -> Any:
        types = [np.float64, np.float32]
        return validate_data(
            self, X, reset=reset, accept_sparse="csr", dtype=types, ensure_all_finite=False
        )

    def _check_parameters(self) -> None:
        raise NotImplementedError

    def _cluster(self, points: Points, seed: int) -> np.ndarray:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags


@documented(_Clusterer)
class Leiden(_Clusterer):
    """Cluster points by the communities of their nearest neighbours.

    Parameters
    ----------
    n_neighbors : int, default 15
        How many neighbours each point is linked to. More give larger clusters. Among fewer than
        60 distinct rows, it is at most a quarter of them.
    resolution : float, default 1
        A higher one gives smaller clusters.

    See Also
    --------
    nx_sublinear.find_communities : The same for a graph.

    Examples
    --------
    >>> from sklearn_sublinear import Leiden
    >>> Leiden(n_neighbors=2).fit_predict([[0], [1], [2], [10], [11], [12]])
    array([0, 0, 0, 1, 1, 1])
    """

    __module__ = "sklearn_sublinear"

    def __init__(
        self,
        n_neighbors: int = 15,
        *,
        resolution: float = 1.0,
        metric: Any = "euclidean",
        neighbors: Any = None,
        random_state: Any = None,
    ) -> None:
        self.n_neighbors, self.resolution, self.metric = n_neighbors, resolution, metric
        self.neighbors, self.random_state = neighbors, random_state

    def _check_parameters(self) -> None:
        check_resolution(self.resolution)

    def _cluster(self, points: Points, seed: int) -> np.ndarray:
        # This is the search of find_communities. Each form of the graph makes room for the next.
        A = similarities(points)
        rows = CSR(A.indptr.astype(np.int64), np.asarray(A.indices, np.int32), A.data.astype(float))
        del A
        rng = np.random.default_rng(seed)
        search = CommunitySearch(rows, "modularity", float(self.resolution), rng)
        del rows
        return search.fresh()


@documented(_Clusterer)
class Hierarchy(_Clusterer):
    """Build a tree on the points' nearest neighbours, and take a number of clusters from it.

    Parameters
    ----------
    n_clusters : int, optional
        Exactly so many. The default is the number with the highest modularity.
    n_neighbors : int, default 15
        How many neighbours each point is linked to. Among fewer than 60 distinct rows, it is at
        most a quarter of them.

    Attributes
    ----------
    dendrogram_ : nx_sublinear.Dendrogram
        The tree, with a leaf for each row. Its ``communities`` gives other numbers of clusters.

    See Also
    --------
    nx_sublinear.hierarchical_clustering : The same for a graph.

    Examples
    --------
    >>> from sklearn_sublinear import Hierarchy
    >>> Hierarchy(2, n_neighbors=2).fit_predict([[0], [1], [2], [10], [11], [12]])
    array([0, 0, 0, 1, 1, 1])
    """

    __module__ = "sklearn_sublinear"

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        n_neighbors: int = 15,
        metric: Any = "euclidean",
        neighbors: Any = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters, self.n_neighbors, self.metric = n_clusters, n_neighbors, metric
        self.neighbors, self.random_state = neighbors, random_state

    def _check_parameters(self) -> None:
        if self.n_clusters is not None:
            check_scalar(self.n_clusters, "n_clusters", Integral, min_val=1)

    def _cluster(self, points: Points, seed: int) -> np.ndarray:
        if (self.n_clusters or 1) > points.n:
            raise ValueError(
                f"n_clusters={self.n_clusters} is too many: X has n_samples={len(points.of_row)}, "
                f"of which {points.n} are distinct"
            )
        self.dendrogram_ = build_tree(points, seed)
        return self.dendrogram_.communities(self.n_clusters).labels[points.first_rows]


@documented(_Clusterer)
class CorrelationClustering(_Clusterer):
    """Group points that are near duplicates, and part those that only a chain connects.

    Parameters
    ----------
    threshold : float, default 0.8
        Where a pair is as likely to belong together as not: a similarity under "cosine", and a
        distance under other metrics. A pair counts by how far it lies from this.
    n_neighbors : int, default 15
        How many neighbours of each point are compared at first. Clusters may be far larger.

    See Also
    --------
    nx_sublinear.cluster_lp_correlation_clustering : The same for scored pairs.

    Notes
    -----
    Neighbours alone do not show that the two ends of a chain are far apart. So further pairs
    within and between the clusters are measured, and the points clustered again, until those pairs
    agree with the clusters or five rounds have passed. A sparse "precomputed" matrix has no such
    pairs.

    Examples
    --------
    >>> from sklearn_sublinear import CorrelationClustering
    >>> CorrelationClustering(1.5, metric="euclidean").fit_predict([[0], [1], [2.4], [3], [9]])
    array([0, 0, 1, 1, 2])
    """

    __module__ = "sklearn_sublinear"

    def __init__(
        self,
        threshold: float = 0.8,
        *,
        n_neighbors: int = 15,
        metric: Any = "cosine",
        neighbors: Any = None,
        random_state: Any = None,
    ) -> None:
        self.threshold, self.n_neighbors, self.metric = threshold, n_neighbors, metric
        self.neighbors, self.random_state = neighbors, random_state

    def _check_parameters(self) -> None:
        low, high = (-1, 1) if self.metric == "cosine" else (0, math.inf)
        check_scalar(self.threshold, "threshold", Real, min_val=low, max_val=high)
        if not math.isfinite(self.threshold):
            raise ValueError(f"threshold must be a finite number, not {self.threshold!r}")

    @property
    def _radius(self) -> float:
        return 1 - self.threshold if self.metric == "cosine" else self.threshold

    def _votes(self, arcs: NeighbourArcs) -> np.ndarray:
        return self._radius - arcs.distances

    def _cluster(self, points: Points, seed: int) -> np.ndarray:
        radius = self._radius
        rng, arcs = np.random.default_rng(seed), points.nearest(np.arange(points.n))
        pairs = measured(points, arcs.sources(), arcs.targets)
        labels = _correlation_labels(pairs, radius, seed)
        # If all of a point's pairs are near ones, more may lie beyond its neighbours.
        near = pairs._replace(w=pairs.w < radius).strengths()
        crowded = np.flatnonzero(near >= np.diff(arcs.starts).clip(1))
        for turn in range(_MOST_ROUNDS):
            more = pairs_within(points, labels, self.n_neighbors, pairs, rng)
            if turn < _MOST_ROUNDS - 2:  # Later rounds must test what these pairs have joined.
                more = more.joined(pairs_between(points, labels, crowded, pairs))
            if ((labels[more.u] == labels[more.v]) == (more.w < radius)).all():
                break
            pairs = pairs.joined(more)
            labels = _correlation_labels(pairs, radius, seed)
        return labels


def _correlation_labels(pairs: EdgeList, radius: float, seed: int) -> np.ndarray:
    scores = pairs._replace(w=radius - pairs.w)
    if (scores.w >= 0).all():  # The library would warn that nothing parts any pair.
        return connected_components(scores.n, *scores.where(scores.w > 0)[1:3])
    return nxs.cluster_lp_correlation_clustering(scores.to_scipy(), missing=0, seed=seed).labels
