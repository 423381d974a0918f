"""The library's results as igraph's types, with extra attributes for what those types lack."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import igraph
import numpy as np

from nx_sublinear import Clustering, Communities, Dendrogram, Partition
from nx_sublinear.inputs.oracles import graph_behind
from nx_sublinear.inputs.sources import floats_of

from ._source import IgraphSource

# igraph allocates a list for every index up to the largest. So an id serves as an index only below
# the first number times the number of vertices, or below the second.
_INDICES_PER_VERTEX, _FEWEST_INDICES = 10, 10_000


class CommunityDendrogram(igraph.VertexDendrogram):
    """An ``igraph.VertexDendrogram`` whose flat clusterings are the tree's communities.

    A plain cut of a tree of low Dasgupta cost often gives one giant and a few single vertices.

    Attributes
    ----------
    linkage : ndarray of shape (n - 1, 4)
        The tree in SciPy's format.
    cost : nx_sublinear.Estimate
        Its Dasgupta cost.
    queries : nx_sublinear.Queries
        What the call read.
    cut : callable
        The tree's :meth:`nx_sublinear.Dendrogram.cut`.
    communities : callable
        The tree's :meth:`nx_sublinear.Dendrogram.communities`.
    levels : callable
        The tree's :meth:`nx_sublinear.Dendrogram.levels`.
    plot : callable
        The tree's :meth:`nx_sublinear.Dendrogram.plot`.

    See Also
    --------
    hierarchical_clustering : Builds it.

    Examples
    --------
    >>> import igraph, igraph_sublinear
    >>> g = igraph.Graph.Full(3) + igraph.Graph.Full(3) + (2, 3)
    >>> igraph_sublinear.hierarchical_clustering(g, seed=0).as_clustering(2).sizes()
    [3, 3]
    """

    __module__ = "igraph_sublinear"

    communities: Callable[..., Partition]

    def as_clustering(self, n: int | None = None) -> Any:
        """Find the tree's communities.

        Parameters
        ----------
        n : int, optional
            The exact number of communities. The default is the number with the highest modularity.

        Returns
        -------
        igraph.VertexClustering
            The communities, the largest first. They need not be subtrees.

        Raises
        ------
        ValueError
            If ``n`` is not from 1 to the number of vertices.
        """
        membership = self.communities(n).labels.tolist()
        return igraph.VertexClustering(
            self._graph, membership, modularity_params=self._modularity_params
        )


def hierarchy(g: Any, weight: Any, tree: Dendrogram) -> Any:
    return vertex_dendrogram(g, weight, tree, CommunityDendrogram)


def vertex_dendrogram(
    g: Any, weight: Any, tree: Dendrogram, cls: type = igraph.VertexDendrogram
) -> Any:
    merges = zip(*tree.linkage[:, :2].T.astype(int).tolist())
    result = cls(g, merges, modularity_params=_modularity_params(g, weight))
    result.linkage, result.cost, result.queries = tree.linkage, tree.cost, tree.queries
    result.cut, result.communities, result.levels = tree.cut, tree.communities, tree.levels
    result.plot = tree.plot
    return result


def vertex_clustering(g: Any, weight: Any, clusters: Clustering) -> Any:
    result = _with_ids(g, clusters, _modularity_params(g, weight))
    for name in ("cost", "margins", "lower_bound", "lp", "threshold", "missing", "questions"):
        setattr(result, name, getattr(clusters, name))
    return result


def vertex_communities(g: Any, weight: Any, found: Communities) -> Any:
    result = _with_ids(g, found, _modularity_params(g, weight), found.modularity)
    result.touched, result.plot = found.touched, found.plot
    return result


def _with_ids(
    g: Any, found: Clustering | Communities, params: dict[str, Any], modularity: float | None = None
) -> Any:
    places, ids = _places_by_id(found.ids, g.vcount())
    labels = places[found.labels]
    result = igraph.VertexClustering(g, labels.tolist(), modularity, modularity_params=params)
    result.labels, result.ids = labels, ids
    for name in ("queries", "nodes", "changed", "removed", "cluster_of", "summary", "to_frame"):
        setattr(result, name, getattr(found, name))
    result._repr_html_ = found._repr_html_
    return result


def _places_by_id(ids: list[Any], n: int) -> tuple[np.ndarray, list[Any]]:
    """Return each cluster's index in igraph's list, and the id at each index.

    igraph knows a cluster only by its index, so that must be the id wherever it can. An unused id
    leaves an empty cluster. Clusters whose ids cannot be indices, such as text, come last.
    """
    limit = max(_INDICES_PER_VERTEX * n, _FEWEST_INDICES)
    places = np.array([x if isinstance(x, int) and 0 <= x < limit else -1 for x in ids], np.int64)
    others, size = np.flatnonzero(places < 0), int(places.max(initial=-1)) + 1
    places[others] = size + np.arange(len(others))
    return places, [*range(size), *(ids[i] for i in others)]


def plain_graph(g: Any, weight: Any, result: Any) -> Any:
    return graph_behind(result)


def _modularity_params(g: Any, weight: Any) -> dict[str, Any]:
    """Give igraph the weights for its modularity.

    igraph allows no negative weights, so a signed graph keeps only its "+" edges.
    """
    weights = IgraphSource(g, weight).edge_weights()
    if weights is None:
        return {}
    # The weights of loops are never checked, so they may be anything.
    floats = floats_of(weights)
    return {"weights": np.where((floats > 0) & (floats < np.inf), floats, 0.0)}
