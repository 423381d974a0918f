"""The public functions that price trees and contract clusters."""

from __future__ import annotations

from typing import Any

import networkx as nx

from ..core import Estimate, GraphAttributes, Tree
from ..inputs.access import SIMILARITIES, read_whole_graph
from ..inputs.nodedata import Labels, leaf_weights, read_merges
from ..inputs.oracles import dispatchable, reading
from ..inputs.sources import DEFAULT_WEIGHT, Weight
from ..sampling import Options, sample_until_accurate
from ..support.checks import Seed
from ..support.docstrings import GraphInput, documented
from ._from_walks import cost_without_labels
from .bound import lower_bound
from .cost import TreeSampler, from_labels

_NAMED = ("scan", "spectral")


class _Labelled:
    """The text of the functions that estimate from labels or seeds.

    Raises
    ------
    ValueError
        If a weight is negative or infinite, or ``labels`` do not fit the graph's nodes.

    Warns
    -----
    RuntimeWarning
        If the graph is seen not to be clusterable along the seeds. ``"auto"`` then reads it whole,
        and ``"sample"`` returns a rough guess with the interval (0, inf). It does so too if it has
        no labels, and finds no clusters.

    Notes
    -----
    If only a few seed nodes have a label, the estimate comes from collisions of random walks, and
    assumes that every cluster has seeds, is an expander and keeps most of its edges [Kap25]_. Its
    interval comes from resampling, and clusters that are far from expanders can fool it. Any other
    interval rests on a normal approximation. Under ``"auto"``, a pass over the weights of a graph
    in memory keeps heavy edges from fooling either. Otherwise the result has an ``assumed_range``.
    """


@dispatchable
@documented(GraphInput)
def dasgupta_cost(
    G: Any,
    tree: Any,
    *,
    node_weight: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    backend: str | None = None,
) -> float:
    """Compute the exact Dasgupta cost of a tree.

    Parameters
    ----------
    tree : linkage matrix or Dendrogram
        Leaf i of a matrix is the graph's i-th node. Heights are ignored.

    Returns
    -------
    float
        The cost. Weights are similarities, and lower is better.

    Raises
    ------
    ValueError
        If a weight is negative or infinite, or ``tree`` is not one binary tree on all nodes.

    See Also
    --------
    approx_dasgupta_cost : The same from a sample of the edges.
    hierarchical_clustering : Builds a tree of low cost.

    Notes
    -----
    With leaves(u, v) the number of leaves below the lowest common ancestor of u and v [Das16]_::

        cost = sum over the edges (u, v) of w(u, v) leaves(u, v)

    Parallel edges add up. The time is O(m log n) for m edges, at any depth of the tree.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.Graph([(0, 1, {"weight": 2}), (1, 2, {"weight": 1})])
    >>> nxs.dasgupta_cost(G, [[0, 1, 1, 2], [3, 2, 2, 3]])  # 2 * 2 + 1 * 3
    7.0
    """
    with reading(G, weight, SIMILARITIES) as reader:
        merges, weights = read_merges(reader.index, tree), leaf_weights(reader.index, node_weight)
        edges = read_whole_graph(reader)
        return Tree(merges, weights(edges)).cost(edges) if reader.n else 0.0


@dispatchable
@documented(_Labelled, GraphInput)
def approx_dasgupta_cost(
    G: Any,
    labels: Any = None,
    *,
    tree: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Estimate:
    """Estimate the Dasgupta cost of one concrete tree, which bounds the optimum from above.

    The tree is ``tree`` if that is given. With labels, it is the one that
    ``hierarchical_clustering(G, labels)`` builds, though it is never built: its top is a good tree
    on the clusters, and each cluster is ordered by degree. With neither, walks look for the
    clusters of a large graph. If they find none, the tree comes from the search of
    :func:`hierarchical_clustering`.

    Parameters
    ----------
    labels : dict, Series, sequence, list of sets, str or callable, optional
        Cluster labels, for all nodes or a few seeds: by node, in node order, as the clusters
        themselves, as a node attribute's name, or as a function of the node.
    tree : linkage matrix or Dendrogram, optional
        The tree to price, in place of labels.
    method : {"auto", "sample", "scan", "exact", "spectral"}, default "auto"
        With ``"auto"``, the graph is sampled unless reading it is predicted to be quicker.
        ``"scan"`` reads it, and sends no walks. So does ``"exact"``, which with neither labels nor
        a tree finds the optimum, for at most 18 nodes. ``"spectral"`` treats seeds by the
        dot-product oracle of [Kap25]_.
    backend : {"sublinear", "networkx"}, optional
        With ``"networkx"``, all edges price the tree that the same call would estimate.

    Returns
    -------
    Estimate
        The cost, with its interval and a count of the reads. Where the tree was worked out from
        seeds or walks, ``subject`` says which it is.

    Raises
    ------
    ValueError
        If both ``labels`` and ``tree`` are given, or ``"spectral"`` has no labels.

    See Also
    --------
    dasgupta_cost : The exact cost of a tree.
    approx_contracted_graph : The sizes of the clusters, and the weights between them.
    hierarchical_clustering : Builds the tree.

    Notes
    -----
    The cost is the sum, over edges, of the weight times the number of leaves below the lowest
    common ancestor of the two ends [Das16]_. Parallel edges add up. No ratio to the optimum is
    promised.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> float(nxs.approx_dasgupta_cost(nx.barbell_graph(3, 0), {0: "left", 5: "right"}, seed=0))
    22.0
    """
    # With neither, both backends must first come to the same tree.
    route = None if tree is labels is None else backend
    options = Options(epsilon, confidence, max_queries, method, seed, progress, route, _NAMED)
    if tree is not None and labels is not None:
        raise ValueError("pass labels or tree, not both")
    if options.method == "spectral" and labels is None:
        raise ValueError("method='spectral' needs labels for some seed nodes")
    with reading(G, weight, SIMILARITIES, options.max_queries) as reader:
        if tree is not None:
            return sample_until_accurate(
                TreeSampler(reader, options, Tree(read_merges(reader.index, tree)))
            )
        if labels is None:
            return cost_without_labels(reader, options, backend == "networkx")
        return from_labels(reader, Labels(reader, labels), options, of_cut=False)[0]


@dispatchable
@documented(_Labelled, GraphInput)
def approx_contracted_graph(
    G: Any,
    labels: Any,
    *,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> nx.Graph:
    """Estimate the graph in which each labelled cluster is one node.

    Parameters
    ----------
    labels : dict, Series, sequence, list of sets, str or callable
        Cluster labels, for all nodes or a few seeds: by node, in node order, as the clusters
        themselves, as a node attribute's name, or as a function of the node.
    epsilon : float, default 0.05
        The relative accuracy of the total weight between clusters. If that is under a tenth of all
        weight, the error is relative to the tenth.
    method : {"auto", "sample", "scan", "exact", "spectral"}, default "auto"
        With ``"auto"``, the graph is sampled unless reading it is predicted to be quicker.
        ``"scan"`` and ``"exact"`` both read it. ``"spectral"`` treats seeds by the dot-product
        oracle of [Kap25]_.

    Returns
    -------
    networkx.Graph
        A node for each label that was met, with its ``"size"`` and the weight ``"inside"`` it.
        If ``labels`` is a result with ``ids``, such as :class:`Communities`, the nodes are its ids.
        Edges have a ``"weight"``. ``H.graph["cut"]`` is their sum as an :class:`Estimate`, and
        ``H.graph["queries"]`` what was read. When seeds are spread over the whole graph, the
        components that hold none are left out.

    See Also
    --------
    approx_dasgupta_cost : The cost of the tree on these clusters.
    networkx.quotient_graph : Contracts a known partition exactly.

    Notes
    -----
    The edge between two clusters weighs the sum of the edges between their nodes. Only the total
    over all pairs of clusters has an interval.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> H = nxs.approx_contracted_graph(nx.barbell_graph(3, 0), {0: "left", 5: "right"}, seed=0)
    >>> H.nodes["left"], H.edges["left", "right"]
    ({'size': 3.0, 'inside': 3.0}, {'weight': 1.0})
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, _NAMED)
    if labels is None:
        raise ValueError("a contracted graph needs labels")
    with reading(G, weight, SIMILARITIES, options.max_queries) as reader:
        codes = Labels(reader, labels)
        cut, sampler = from_labels(reader, codes, options, of_cut=True)
    sizes, inside, between = sampler.contracted
    names = codes.names[: len(sizes)]
    graph = between.where(between.v < len(names)).to_networkx(names)
    for name, size, weight_inside in zip(names, sizes.tolist(), inside.tolist()):
        graph.add_node(name, size=size, inside=weight_inside)
    graph.graph = GraphAttributes(cut=cut, queries=cut.queries)
    return graph


@dispatchable
@documented(GraphInput)
def dasgupta_lower_bound(
    G: Any, *, weight: Weight = DEFAULT_WEIGHT, backend: str | None = None
) -> float:
    """Prove a Dasgupta cost that no tree is below.

    Returns
    -------
    float
        The bound. Any tree's cost over it bounds how far that tree is from the best.

    Raises
    ------
    ValueError
        If a weight is negative or infinite.

    See Also
    --------
    hierarchical_clustering : Builds a tree of low cost.
    dasgupta_cost : The exact cost of a tree.

    Notes
    -----
    A tree's cost is a sum of cuts into parts of at most t nodes, one for each t [Das16]_. Each is
    bounded by the degrees, and by the low end of the spectrum of each component and its cores. The
    bound is close on cliques and expanders. It is weak on lattices and on graphs with very many
    communities. The whole graph is read.

    Up to 200 nodes, eigenvalues come from a dense solver. Beyond, a randomised test checks that
    none was missed, and errs with a chance below 1e-10. Its seed is fixed.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.complete_graph(10)
    >>> round(nxs.dasgupta_lower_bound(G)), round(nxs.hierarchical_clustering(G).cost)
    (293, 330)
    """
    with reading(G, weight, SIMILARITIES) as reader:
        return lower_bound(read_whole_graph(reader))
