"""The public functions."""

from __future__ import annotations

import math
from typing import Any

from ..checks import Seed, as_float
from ..nodedata import read_clusters
from ..oracles import dispatchable, reading
from ..sampling import Options
from ..sources import Weight, WeightRule
from ._constraints import read_constraints
from ._objective import Objective, checked_missing
from ._pipeline import Task, find_clusters, solve_lp
from ._results import Clustering, ClusterLP


@dispatchable
def cluster_lp_correlation_clustering(
    G: Any,
    *,
    missing: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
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
    """Partition a graph so that "+" pairs lie inside clusters and "-" pairs between them.

    The steps are those of :func:`solve_cluster_lp`, then both roundings, then local search. No
    approximation ratio is promised; ``certify`` gives the ratio on your graph.

    Parameters
    ----------
    G : graph
        An undirected graph, which may be signed.
    missing : float, optional
        With a number of at most 0, weights count: a clustering pays the size of each weight whose
        sign it overrules. Parallel edges add up, and a pair without an edge has this weight. So 0
        says that nothing is known of such pairs, which is the multicut problem.
        With None, only signs count: a pair with an edge of positive weight is "+", and every other
        pair is "-".
    must_link, cannot_link : pairs of nodes, optional
        Pairs that share a cluster, and pairs that do not, whatever it costs.
    one_per : dict, Series, sequence, list of sets or attribute name, optional
        A group for each node, such as its source. A cluster holds at most one node of each group.
        A node without a group is free.
    time_limit : float, optional
        Search for this many seconds, and return the best clustering found. The result then depends
        on the machine's speed. A limit that is too short cuts the search short.
    certify : bool
        Also prove a ``lower_bound`` on the cost of every clustering, and solve small components
        exactly. This reads the whole graph.
    method : {"auto", "sample", "exact"}
        ``"sample"`` draws a few dozen neighbours of each node, if the graph can give single
        entries: a matrix, or callables for degree and neighbor. ``"auto"`` does so from a mean
        degree of 500. Only signs without constraints can be sampled.
        ``"exact"`` finds the optimum, for components of at most 40 nodes.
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
    >>> G = nx.Graph()
    >>> G.add_weighted_edges_from([("a", "b", 5), ("b", "c", 2), ("a", "c", -3)])
    >>> found = nxs.cluster_lp_correlation_clustering(G, missing=0, seed=0)
    >>> sorted(map(sorted, found)), float(found.cost)
    ([['a', 'b'], ['c']], 2.0)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend)
    if time_limit is not None and not 0 < as_float(time_limit) < math.inf:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    with reading(G, weight, WeightRule(), options.max_queries) as reader:
        constraints = read_constraints(reader.index, must_link, cannot_link, one_per)
        task = Task(reader, checked_missing(missing), constraints, options)
        return find_clusters(task, time_limit and float(time_limit), certify)


@dispatchable
def solve_cluster_lp(
    G: Any,
    *,
    missing: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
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
        constraints = read_constraints(reader.index, must_link, cannot_link, one_per)
        return solve_lp(Task(reader, checked_missing(missing), constraints, options))


@dispatchable
def correlation_clustering_cost(
    G: Any,
    clusters: Any,
    *,
    missing: float | None = None,
    weight: Weight = "weight",
    backend: str | None = None,
) -> float:
    """Count or weigh the "+" pairs between clusters and the "-" pairs inside them, exactly.

    Parameters
    ----------
    G : graph
    clusters : list of sets, dict, Series or sequence
        Sets that hold each node once, or a label for each node.
    missing : float, optional
        As in :func:`cluster_lp_correlation_clustering`. With None, the cost is an ``int``.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> nxs.correlation_clustering_cost(nx.path_graph(3), [{0, 1, 2}])
    1
    """
    with reading(G, weight, WeightRule()) as reader:
        labels = read_clusters(reader.index, clusters)
        objective = Objective.of(reader.edges(), checked_missing(missing))
        return objective.typed(objective.cost(labels))
