"""The public functions."""

from __future__ import annotations

import math
from typing import Any

from ..checks import Seed, as_float
from ..oracles import Weight, WeightRule, dispatchable, read_clusters, reading
from ..sampling import Options
from ._instance import disagreements, plus_edges
from ._pipeline import find_clusters, solve_lp
from ._results import Clustering, ClusterLP


@dispatchable
def cluster_lp_correlation_clustering(
    G: Any,
    *,
    time_limit: float | None = None,
    certify: bool = False,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Clustering:
    """Partition a graph so that few edges lie between clusters and few non-edges inside them.

    An edge of positive weight is "+", and every other pair is "-". The steps are those of
    :func:`solve_cluster_lp`, then both roundings, then local search. No approximation ratio is
    promised; ``certify`` gives the ratio on your graph.

    Parameters
    ----------
    G : graph
        An undirected graph, which may be signed. Parallel edges count once.
    time_limit : float, optional
        Search for this many seconds, and return the best clustering found. The result then depends
        on the machine's speed. A limit that is too short cuts the search short.
    certify : bool
        Also prove a ``lower_bound`` on the cost of every clustering. This reads the whole graph.
    method : {"auto", "sample", "exact"}
        ``"sample"`` draws a few dozen neighbours of each node, if the graph can give single
        entries: a matrix, or callables for degree and neighbor. ``"auto"`` does so from a mean
        degree of 500. ``"exact"`` finds the optimum, for components of at most 40 nodes.
    epsilon, confidence : float
        The accuracy of ``cost`` when the graph is sampled.

    The other parameters are those of :func:`approx_slc_cost`.

    Returns
    -------
    Clustering

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> found = nxs.cluster_lp_correlation_clustering(nx.barbell_graph(3, 0), certify=True, seed=0)
    >>> sorted(map(sorted, found)), int(found.cost), found.lower_bound
    ([[0, 1, 2], [3, 4, 5]], 1, 1)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend)
    if time_limit is not None and not 0 < as_float(time_limit) < math.inf:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    with reading(G, weight, WeightRule(), options.max_queries) as reader:
        return find_clusters(reader, options, time_limit and float(time_limit), certify)


@dispatchable
def solve_cluster_lp(
    G: Any,
    *,
    weight: Weight = "weight",
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> ClusterLP:
    """Find a feasible solution of the cluster LP of correlation clustering.

    The LP gives each set of nodes a weight, so that every node's weights sum to 1. Near-cliques are
    contracted first. Multiplicative weights then solve it over the sets that local search finds.

    The parameters are those of :func:`cluster_lp_correlation_clustering`. ``method="exact"`` solves
    the LP over all sets, for components of at most 14 nodes.

    Returns
    -------
    ClusterLP

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> lp = nxs.solve_cluster_lp(nx.cycle_graph(5), seed=0)
    >>> round(lp.value, 2), int(lp.round(seed=0).cost)
    (2.5, 3)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend)
    with reading(G, weight, WeightRule(), options.max_queries) as reader:
        return solve_lp(reader, options)


@dispatchable
def correlation_clustering_cost(
    G: Any,
    clusters: Any,
    *,
    weight: Weight = "weight",
    backend: str | None = None,
) -> int:
    """Count the "+" pairs between clusters and the "-" pairs inside them, exactly.

    Parameters
    ----------
    G : graph
        An edge of positive weight is "+", and every other pair is "-".
    clusters : list of sets, dict, Series or sequence
        Sets that hold each node once, or a label for each node.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> nxs.correlation_clustering_cost(nx.path_graph(3), [{0, 1, 2}])
    1
    """
    with reading(G, weight, WeightRule()) as reader:
        labels = read_clusters(reader, clusters)
        return disagreements(plus_edges(reader.edges()), labels)
