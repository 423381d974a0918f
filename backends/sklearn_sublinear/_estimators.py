"""The estimators. Each builds a graph, and calls the library on it."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.metrics import pairwise_distances
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.validation import validate_data

import nx_sublinear as nxs
from nx_sublinear.checks import check_resolution
from nx_sublinear.communities import CommunitySearch
from nx_sublinear.docstrings import documented
from nx_sublinear.graphs import EdgeList, connected_components, largest_first

from ._graphs import Neighbours
from ._points import EUCLIDEAN

# Correlation clustering looks at further pairs at most so often.
_MOST_ROUNDS = 5


class _Clusterer(ClusterMixin, BaseEstimator):
    """What the estimators share.

    Parameters
    ----------
    metric : str or callable
        Any metric of scikit-learn's ``NearestNeighbors``. With "precomputed", X is the sparse
        output of a transformer like ``KNeighborsTransformer``, or a dense matrix of distances.
    neighbors : transformer, optional
        Finds the neighbours, as ``KNeighborsTransformer`` does, with its own ``n_neighbors``. By
        default, the search is approximate for many dense points under "euclidean" or "cosine",
        and otherwise exact.
    random_state : int, RandomState or Generator, optional
        One seed gives one result.

    Attributes
    ----------
    labels_ : ndarray
        Each row's cluster, from 0 for the largest. Equal rows have the same.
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
            If a row has NaN or infinity, or under "cosine" only zeros. The message names the row.
        """
        self._check_parameters()
        k = check_scalar(self.n_neighbors, "n_neighbors", Integral, min_val=1)
        types = [np.float64, np.float32]
        X = validate_data(self, X, accept_sparse="csr", dtype=types, ensure_all_finite=False)
        state = self.random_state
        if isinstance(state, np.random.Generator):
            state = state.integers(2**31)
        seed = int(check_random_state(state).randint(2**31 - 1))
        neighbours = Neighbours(X, int(k), self.metric, self.neighbors, seed)
        self.labels_ = largest_first(self._cluster(neighbours, seed)[neighbours.of_row])
        return self

    def _check_parameters(self) -> None:
        raise NotImplementedError

    def _cluster(self, neighbours: Neighbours, seed: int) -> np.ndarray:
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
        How many neighbours each point is linked to. More give larger clusters.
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

    def _cluster(self, neighbours: Neighbours, seed: int) -> np.ndarray:
        # This is the search of find_communities. Each form of the graph makes room for the next.
        upper = sparse.triu(neighbours.similarities(), format="coo")
        del neighbours.arcs, neighbours.points
        edges = EdgeList(neighbours.n, upper.row, upper.col, upper.data.astype(float))
        del upper
        rng = np.random.default_rng(seed)
        search = CommunitySearch(edges, "modularity", float(self.resolution), rng)
        del edges
        return search.fresh(runs=1)


@documented(_Clusterer)
class Hierarchy(_Clusterer):
    """Build a tree on the points' nearest neighbours, and take a number of clusters from it.

    Parameters
    ----------
    n_clusters : int, optional
        Exactly so many. The default is the number with the highest modularity.
    n_neighbors : int, default 15
        How many neighbours each point is linked to.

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

    def _cluster(self, neighbours: Neighbours, seed: int) -> np.ndarray:
        rows = len(neighbours.of_row)
        if (self.n_clusters or 1) > neighbours.n:
            raise ValueError(
                f"n_clusters={self.n_clusters} is too many: X has n_samples={rows}, of which "
                f"{neighbours.n} are distinct"
            )
        G = neighbours.similarities()
        self.dendrogram_ = tree = _tree(G, seed)
        if neighbours.n < rows:  # The labels come from the tree that cannot part copies.
            self.dendrogram_ = _tree(neighbours.with_copies(G), seed)
        count, parts = csgraph.connected_components(G, directed=False)
        if self.n_clusters and self.n_clusters < count and neighbours.points is not None:
            # The graph does not say which of its components are close, but their points do.
            chosen = neighbours.points[np.unique(parts, return_index=True)[1]]
            return _single_linkage(chosen, self.metric).cut(self.n_clusters).labels[parts]
        return tree.communities(self.n_clusters).labels


def _single_linkage(X: Any, metric: Any) -> nxs.Dendrogram:
    if metric in EUCLIDEAN:
        return nxs.single_linkage_metric(X)
    return nxs.single_linkage_metric(pairwise_distances(X, metric=metric), "precomputed")


def _tree(G: Any, seed: int) -> nxs.Dendrogram:
    G = G + sparse.eye_array(G.shape[0], dtype=G.dtype)  # It says that these are no distances.
    return nxs.hierarchical_clustering(G, node_weight="degree", seed=seed)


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
    agree with the clusters or five rounds have passed. With "precomputed", there are no such pairs.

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

    def _cluster(self, neighbours: Neighbours, seed: int) -> np.ndarray:
        radius = 1 - self.threshold if self.metric == "cosine" else self.threshold
        rng, pairs = np.random.default_rng(seed), neighbours.pairs()
        labels = _correlation_labels(pairs, radius, neighbours.counts, seed)
        if neighbours.points is None:
            return labels
        # If all of a point's pairs are near ones, more may lie beyond its neighbours.
        is_crowded = pairs._replace(w=pairs.w < radius).strengths() >= np.diff(
            neighbours.arcs.starts
        )
        for turn in range(_MOST_ROUNDS):
            more = neighbours.pairs_within(labels, pairs, rng)
            if turn < _MOST_ROUNDS - 2:  # Later rounds must test what these pairs have joined.
                more = more.joined(neighbours.pairs_between(labels, is_crowded, pairs))
            if ((labels[more.u] == labels[more.v]) == (more.w < radius)).all():
                break
            pairs = pairs.joined(more)
            labels = _correlation_labels(pairs, radius, neighbours.counts, seed)
        return labels


def _correlation_labels(
    pairs: EdgeList, radius: float, counts: np.ndarray, seed: int
) -> np.ndarray:
    scores = pairs._replace(w=(radius - pairs.w) * counts[pairs.u] * counts[pairs.v])
    if (scores.w >= 0).all():  # The library would warn that nothing parts any pair.
        return connected_components(scores.n, *scores.where(scores.w > 0)[1:3])
    return nxs.cluster_lp_correlation_clustering(scores.to_scipy(), missing=0, seed=seed).labels
