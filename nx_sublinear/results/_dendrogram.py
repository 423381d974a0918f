"""A hierarchy as users get it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import EdgeList, Estimate, Queries, in_order_of_meeting, largest_first, roots_of
from ..search.modularity import GroupedGraph, tree_communities, tree_levels
from ..support.checks import (
    check_count,
    check_number,
    check_resolution,
    in_precision,
    require,
    stored_attributes,
)
from ..support.docstrings import documented
from ._partition import Partition
from ._plot import LEAVES_NAMED, draw_branches, draw_by_scipy, draw_forest

#: In format 2, a tree that was built in shards stores the graph of its subtrees, and no edges.
_FORMAT = 2
# A larger tree is coloured by its communities.
_PLAIN_LEAVES, _INCHES_PER_LEAF = 60, 0.13


class Thresholds(NamedTuple):
    """The weights of a single-linkage tree: merge i is by an edge of weight ``sign * keys[i]``."""

    sign: float
    keys: np.ndarray


_TUPLES: dict[str, Any] = {"_thresholds": Thresholds, "_edges": EdgeList}


class Dendrogram:
    """A binary hierarchy of a graph's nodes.

    SciPy's ``fcluster`` and ``dendrogram`` take it in place of a linkage matrix.

    Attributes
    ----------
    linkage : ndarray of shape (n - 1, 4)
        SciPy's format. The sparser the cut, or the worse the edge, the higher the merge.
    nodes : sequence
        Leaf ``i`` is ``nodes[i]``.
    cost : Estimate
        The tree's Dasgupta cost on the graph, or its single-linkage cost.

    See Also
    --------
    hierarchical_clustering : Builds a tree of low Dasgupta cost.
    single_linkage : Builds the tree of a spanning forest.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> tree = nxs.single_linkage(nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 4})]))
    >>> tree.linkage[:, 2], tree.cut(2)
    (array([1., 4.]), [{0, 1}, {2}])
    """

    __module__ = "nx_sublinear"

    def __init__(
        self,
        linkage: np.ndarray,
        nodes: Sequence[Any],
        cost: Estimate,
        thresholds: Thresholds | None = None,
        edges: EdgeList | GroupedGraph | None = None,
    ) -> None:
        self.linkage = linkage
        self.nodes = nodes
        self.cost = cost
        self._thresholds = thresholds
        #: The edges that the tree was built on: those of the graph, or a sample with similar cuts.
        self._edges = edges if isinstance(edges, EdgeList) else None
        self._grouped = edges if isinstance(edges, GroupedGraph) else None

    @property
    def queries(self) -> Queries:
        """What the call read, for the tree and for its cost."""
        return self.cost.queries

    def communities(
        self, k: int | None = None, *, max_size: int | None = None, resolution: float | None = None
    ) -> Partition:
        """Find flat clusters: the tree's main branches, with weakly attached nodes put back.

        The branches are chosen, and single nodes then moved, by modularity. So the clusters need
        not be subtrees. Each is connected, unless ``k`` is below the number of components, or
        ``k`` and ``max_size`` together leave too little room.

        A tree that was built in shards keeps only the edges between its main subtrees. Its clusters
        are unions of those, which need not be connected, and it refuses to find smaller ones.

        Parameters
        ----------
        k : int, optional
            The exact number of clusters. The default is the number with the highest modularity.
        max_size : int, optional
            No cluster has more nodes than this.
        resolution : float, optional
            In place of ``k``: the resolution of the modularity, as in NetworkX. Above 1 the
            clusters are smaller, and below it larger.

        Returns
        -------
        Partition
            A list of sets of nodes, the largest first.

        Raises
        ------
        ValueError
            If ``k`` is not from 1 to n, or ``k`` clusters of ``max_size`` cannot hold all nodes. If
            ``resolution`` is negative, or comes with ``k``. Or if the tree keeps no edges, as one
            from :func:`single_linkage` does not.

        See Also
        --------
        levels : Nested communities, for several ``k``.
        cut : Nested clusters that are always subtrees.

        Examples
        --------
        >>> import networkx as nx, nx_sublinear as nxs
        >>> G = nx.barbell_graph(4, 0)
        >>> G.add_edges_from([(0, 8), (1, 9)])
        >>> nxs.hierarchical_clustering(G, seed=0).communities(2).labels.tolist()
        [0, 0, 0, 0, 1, 1, 1, 1, 0, 0]
        """
        n = len(self.nodes)
        k = None if k is None else self._checked_k(k)
        cap = n if max_size is None else check_count("max_size", max_size)
        if k is not None and k * cap < n:
            raise ValueError(
                f"k={k} clusters of max_size={cap} cannot hold {n:,} nodes: one of them must grow"
            )
        if k is not None and resolution is not None:
            raise ValueError("pass k or resolution, not both: a resolution sets the number itself")
        resolution = 1.0 if resolution is None else check_resolution(resolution)
        if self._grouped is not None:
            return self._partition(self._grouped.communities(k, cap, resolution))
        return self._partition(tree_communities(*self._tree_and_edges(), k, cap, resolution))

    def levels(self, ks: Iterable[int]) -> list[Partition]:
        """Find communities for several numbers of clusters, each level inside the one before.

        The level that explains the graph best is that of :meth:`communities`. The others merge or
        split its clusters, and stay as close as they can to the communities for their own number.

        Parameters
        ----------
        ks : iterable of int
            The number of clusters on each level, rising.

        Returns
        -------
        list of Partition
            One for each of ``ks``. All clusters are connected, unless the first number is below
            that of the components.

        Raises
        ------
        ValueError
            If ``ks`` do not rise, or one is not from 1 to n. Or if the tree keeps no edges.

        See Also
        --------
        communities : The clusters for one number. Those for two need not nest.

        Examples
        --------
        >>> import networkx as nx, nx_sublinear as nxs
        >>> tree = nxs.hierarchical_clustering(nx.ring_of_cliques(4, 5), seed=0)
        >>> [list(map(len, level)) for level in tree.levels([2, 4])]
        [[10, 10], [5, 5, 5, 5]]
        """
        if not isinstance(ks, Iterable):
            raise ValueError(f"ks must be a list of numbers of clusters, not {ks!r}")
        ks = list(map(self._checked_k, ks))
        if ks != sorted(set(ks)):
            raise ValueError(f"ks must rise, so that each level lies in the one before, not {ks}")
        if self._grouped is not None:
            return list(map(self._partition, self._grouped.levels(ks)))
        return list(map(self._partition, tree_levels(*self._tree_and_edges(), ks)))

    def _tree_and_edges(self) -> tuple[np.ndarray, EdgeList]:
        if self._edges is None:
            origin = "was stored by an earlier release, or cut short by its time_limit"
            origin = "is from single linkage" if self._thresholds else origin
            raise ValueError(
                f"this tree {origin}, and lacks the edges that communities need. Use cut, or build "
                "a tree with hierarchical_clustering"
            )
        return self.linkage[:, :2].astype(np.int64), self._edges

    def _partition(self, labels: np.ndarray) -> Partition:
        return Partition.of(largest_first(in_order_of_meeting(labels)), self.nodes)

    def cut(self, k: int | None = None, *, threshold: float | None = None) -> Partition:
        """Undo the highest merges, and return the clusters that are left.

        Cuts are nested, and each cluster is a subtree. But a tree of low Dasgupta cost sheds
        weakly attached nodes first, so for clusters to use, prefer :meth:`communities`.

        Parameters
        ----------
        k : int, optional
            The number of clusters: the highest k - 1 merges are undone.
        threshold : float, optional
            In place of ``k``, for a tree from :func:`single_linkage`: keep the merges by distances
            of at most this, or by similarities of at least this.

        Returns
        -------
        Partition
            A list of sets of nodes, in the order of their first nodes.

        Raises
        ------
        ValueError
            Unless exactly one of ``k`` and ``threshold`` is given. Or if ``k`` is not from 1 to n,
            or the tree takes no ``threshold``.

        See Also
        --------
        communities : Clusters of high modularity.
        """
        n = len(self.nodes)
        if (k is None) == (threshold is None):
            raise ValueError("pass either k or threshold")
        if k is None:
            k = n - self._merges_within(threshold)
        merges = self.linkage[: n - self._checked_k(k), :2].astype(np.int64)
        return Partition.of(in_order_of_meeting(roots_of(merges, n)), self.nodes)

    def _checked_k(self, k: Any) -> int:
        n = len(self.nodes)
        if check_count("k", k, least=min(n, 1)) > n:
            raise ValueError(f"k must be at most the number of nodes, {n}, not {k}")
        return int(k)

    def _merges_within(self, threshold: Any) -> int:
        if self._thresholds is None:
            raise ValueError(
                "only a tree from single_linkage has the graph's weights for heights: pass k"
            )
        sign, keys = self._thresholds
        key = sign * in_precision(check_number("threshold", threshold), keys.dtype)
        return int(np.searchsorted(keys, key, "right"))

    @documented()
    def plot(self, ax: Any = None, *, communities: Any = None, **keywords: Any) -> Any:
        """Draw the tree.

        A small tree is drawn whole, by SciPy. A large one is drawn as its main branches, coloured
        by its communities. Of a large single-linkage tree, the largest components are drawn, each
        with its main branches at their heights. Up to 150 leaves have their names.

        Parameters
        ----------
        communities : Partition or int, optional
            Draw the main branches at any size, and colour them by this result of
            :meth:`communities` or :meth:`cut`, or by this number of communities.
        **keywords
            For ``scipy.cluster.hierarchy.dendrogram``. With any, and no ``communities``, SciPy
            draws the tree at any size.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        n, has_edges = len(self.nodes), self._edges is not None or self._grouped is not None
        if ax is None:
            pyplot = require("matplotlib.pyplot", "plot")
            width, height = pyplot.rcParams["figure.figsize"]
            width = max(width, _INCHES_PER_LEAF * n * (n <= LEAVES_NAMED))
            ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        if communities is None and (
            keywords or n <= (_PLAIN_LEAVES if has_edges else LEAVES_NAMED)
        ):
            draw_by_scipy(ax, self.linkage, self.nodes, keywords)
        elif communities is None and not has_edges:
            draw_forest(ax, self.linkage)
        else:
            if communities is None or isinstance(communities, (int, np.integer)):
                communities = self.communities(None if communities is None else int(communities))
            draw_branches(ax, self.linkage, communities.labels, self.nodes)
        return ax

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.linkage.astype(dtype or float, copy=bool(copy))

    def __getstate__(self) -> dict[str, Any]:
        plain = {name: vars(self)[name] and tuple(vars(self)[name]) for name in _TUPLES}
        grouped = self._grouped and (*self._grouped[:2], tuple(self._grouped.between))
        return {"format": _FORMAT, **vars(self), **plain, "_grouped": grouped}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(stored_attributes(state, _FORMAT, "dendrogram"))
        for name, cls in _TUPLES.items():  # The first release stored neither.
            setattr(self, name, cls(*state[name]) if state.get(name) else None)
        stored = state.get("_grouped")
        self._grouped = stored and GroupedGraph(stored[0], stored[1], EdgeList(*stored[2]))

    def __repr__(self) -> str:
        return f"Dendrogram({len(self.nodes):,} leaves, cost={self.cost!r})"
