"""The public function that builds a tree."""

from __future__ import annotations

from typing import Any

from ..core import Queries
from ..inputs.access import SIMILARITIES
from ..inputs.oracles import dispatchable, reading
from ..inputs.sources import DEFAULT_WEIGHT, Weight
from ..results import Dendrogram
from ..sampling import Options
from ..search.memory import Deadline
from ..search.shards import budget_for
from ..support.checks import Seed, check_count, check_memory_limit
from ..support.docstrings import GraphInput, Large, documented
from ._cluster import TreeRequest, build_dendrogram
from ._from_sample import cluster_sample
from ._from_shards import FOOTPRINT
from .sketch import GraphSketch, sample_of


@dispatchable
@documented(Large, GraphInput)
def hierarchical_clustering(
    G: Any,
    labels: Any = None,
    *,
    node_weight: Any = None,
    num_edges: int | None = None,
    memory_limit: int | str | None = None,
    time_limit: float | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Dendrogram:
    """Build a hierarchy of low Dasgupta cost.

    Weights are similarities. The tree's ``communities`` are flat clusters.

    Parameters
    ----------
    G : graph or GraphSketch
        An undirected graph of any type that :func:`as_oracle` takes, or a sketch of one. Parallel
        edges add up.
    labels : dict, Series, sequence, list of sets, str or callable, optional
        Build the tree whose cost :func:`approx_dasgupta_cost` estimates for these labels. Its
        ``cut(k)`` gives the k labelled clusters. This reads the whole graph, unless
        ``method="sample"``.
    num_edges : int, optional
        The most edges to build the tree on. The default is about 8 n ln n.
    epsilon : float, default 0.05
        The relative accuracy of ``cost`` when the graph was not read whole.
    method : {"auto", "sample", "scan", "exact"}, default "auto"
        With ``"auto"``, the graph is sampled from a mean degree of about 200, and with
        ``"sample"`` if that drops any edges. ``"scan"`` always reads it whole. Without labels,
        ``"exact"`` gives an optimal tree.
    backend : {"sublinear", "networkx"}, optional
        With ``"networkx"``, the graph is read whole, and up to 18 nodes get an optimal tree.

    Returns
    -------
    Dendrogram
        The tree. Its ``cost`` is exact if the graph was read whole, and otherwise an estimate from
        edges that the tree was not fitted to.

    Raises
    ------
    ValueError
        If a weight is negative or infinite, or an optimal tree is asked for on over 18 nodes.

    See Also
    --------
    dasgupta_cost : The objective.
    cut_sparsifier : Thins a dense graph.
    single_linkage : The hierarchy of a spanning forest.

    Notes
    -----
    A dense graph is first thinned to one with about the same cuts [AKLP22]_. The tree starts as
    average linkage, and subtrees then move to wherever they cost least, by the cost of [Das16]_. No
    approximation ratio is promised.

    ``node_weight="degree"`` gives the tree whose branches follow the communities best. It reads the
    whole graph, unless that is a sketch.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> tree = nxs.hierarchical_clustering(nx.barbell_graph(3, 0), seed=0)
    >>> tree.communities(), float(tree.cost)
    ([{0, 1, 2}, {3, 4, 5}], 22.0)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, ("scan",))
    size = None if num_edges is None else check_count("num_edges", num_edges)
    request = TreeRequest(labels, node_weight, size, Deadline.of(time_limit))
    limit = check_memory_limit(memory_limit)
    if isinstance(G, GraphSketch):
        return cluster_sample(sample_of(G), request, options, Queries())
    with reading(G, weight, SIMILARITIES, options.max_queries) as reader:
        return build_dendrogram(reader, request, options, budget_for(reader, limit, FOOTPRINT))
