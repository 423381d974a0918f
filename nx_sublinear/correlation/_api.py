"""The public functions."""

from __future__ import annotations

from typing import Any

from ..inputs.nodedata import read_clusters
from ..inputs.oracles import dispatchable, reading
from ..inputs.sources import DEFAULT_WEIGHT, Weight
from ..sampling import Options
from ..search.memory import Deadline
from ..support.checks import Seed, check_memory_limit
from ..support.docstrings import GraphInput, Large, Scores, Updates, documented
from ._pipeline import ClusteringCall, find_clusters, solve_lp
from ._results import ClusterLP
from .problem import Plan, Scoring


class _Solving:
    """The text of the functions that solve the cluster LP.

    Parameters
    ----------
    epsilon : float, default 0.05
        The relative accuracy of the cost when the graph is sampled.

    Raises
    ------
    ValueError
        If ``missing`` is positive, or the constraints contradict each other, or ``must_link``
        names an unknown node, or ``"exact"`` cannot prove the optimum of a large component.

    Warns
    -----
    RuntimeWarning
        If a sample found no cluster for many nodes, or ``"sample"`` has to read the whole graph
        because of ``missing`` or a constraint. If sizes count and nothing parts any pair. If only
        signs count, and the weights look like scores. If the weights span too wide a range for the
        proof that ``certify`` or ``"exact"`` asks for.
    """


@dispatchable
@documented(_Solving, Scores, Updates, Large, GraphInput)
def cluster_lp_correlation_clustering(
    G: Any,
    *,
    missing: float | None = None,
    threshold: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
    previous: Any = None,
    frozen: bool = False,
    time_limit: float | None = None,
    certify: bool = False,
    memory_limit: int | str | None = None,
    as_frame: bool = False,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Any:
    """Partition a graph so that "+" pairs lie inside clusters and "-" pairs between them.

    Weights may have either sign. The number of clusters is free.

    Parameters
    ----------
    time_limit : float, optional
        Search for this many seconds, and return the best clustering found. The result then depends
        on the machine's speed. A limit that is too short cuts the search short. Only components
        of over 50 nodes use more time than by default.
    certify : bool, default False
        Also prove a ``lower_bound`` on the cost of every clustering, and solve small components
        exactly. This needs the whole graph in memory.
    method : {"auto", "sample", "scan", "exact"}, default "auto"
        With ``"sample"``, each node gets a few dozen random neighbours, from single entries of a
        matrix, or else from the rows of a few nodes. ``"auto"`` does so from a mean degree of
        about 200. Only signs without constraints can be sampled, and ``"scan"`` never samples.
        ``"exact"`` finds the optimum: always for components of up to 40 nodes, and for larger ones
        if it can be proved.

    Returns
    -------
    Clustering or pandas.DataFrame
        A list of sets of nodes, the largest first. Its ``cost`` is exact unless the graph was
        sampled.

    Raises
    ------
    TimeoutError
        If ``"exact"`` proves no optimum within ``time_limit``.

    See Also
    --------
    correlation_clustering_cost : The objective.
    solve_cluster_lp : The fractional solution alone.

    Notes
    -----
    The cost is the number, or the weight, of the "+" pairs between clusters and the "-" pairs
    inside them [BBC04]_. A component of the positive edges with up to 50 nodes is solved alone,
    by tabu search. Its clusters depend on its own pairs and the order of its nodes, and not on the
    seed or the rest of the graph. Two sources under ``one_per`` get their best matching. The other
    components are annealed until the gain stalls. Under ``time_limit`` or ``certify``, and on a
    sampled graph, the steps of :func:`solve_cluster_lp` follow, then the roundings of [Cao25]_,
    then local search.

    The constraints always hold. No approximation ratio is promised; with ``certify``,
    ``cost / lower_bound`` bounds the ratio on your graph.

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
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, ("scan",))
    deadline, limit = Deadline.of(time_limit), check_memory_limit(memory_limit)
    scoring, given = Scoring.of(missing, threshold), (must_link, cannot_link, one_per)
    with reading(G, weight, scoring.rule, options.max_queries) as reader:
        plan = Plan.read(reader.index, scoring, *given, previous=previous, frozen=frozen)
        task = ClusteringCall(reader, plan, options, as_frame)
        found = find_clusters(task, deadline, certify, limit)
    return found.to_frame() if as_frame else found


@dispatchable
@documented(_Solving, Scores, GraphInput)
def solve_cluster_lp(
    G: Any,
    *,
    missing: float | None = None,
    threshold: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    max_queries: int | None = None,
    method: str = "auto",
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> ClusterLP:
    """Find a feasible solution of the cluster LP of correlation clustering.

    Parameters
    ----------
    method : {"auto", "sample", "scan", "exact"}, default "auto"
        With ``"exact"``, the LP is solved over all sets, for components of at most 14 nodes. The
        others sample as in :func:`cluster_lp_correlation_clustering`.

    Returns
    -------
    ClusterLP
        Sets of nodes with their weights, the solution's ``value``, and a method to round it.

    See Also
    --------
    cluster_lp_correlation_clustering : Also rounds the solution, and improves the clustering.

    Notes
    -----
    The LP gives each set of nodes a weight, so that every node's weights sum to 1 [Cao24]_. With
    x(u, v) the weight of the sets that hold both u and v, a "+" pair costs 1 - x(u, v) and a "-"
    pair x(u, v), times the size of its weight if weights count.

    Near-cliques are contracted first. Multiplicative weights then solve the LP [Cao25]_, but only
    over the sets that local search finds, until new ones stop helping. The value is within 1% of
    the optimum on line graphs and small random graphs. It is no lower bound on a clustering's cost.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> lp = nxs.solve_cluster_lp(nx.cycle_graph(5), seed=0)
    >>> round(lp.value, 2), int(lp.round(seed=0).cost)
    (2.5, 3)
    """
    options = Options(epsilon, confidence, max_queries, method, seed, progress, backend, ("scan",))
    scoring = Scoring.of(missing, threshold)
    with reading(G, weight, scoring.rule, options.max_queries) as reader:
        plan = Plan.read(reader.index, scoring, must_link, cannot_link, one_per)
        return solve_lp(ClusteringCall(reader, plan, options))


@dispatchable
@documented(Scores, GraphInput)
def correlation_clustering_cost(
    G: Any,
    clusters: Any,
    *,
    missing: float | None = None,
    threshold: float | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    backend: str | None = None,
) -> float:
    """Count or weigh the "+" pairs between clusters and the "-" pairs inside them, exactly.

    Parameters
    ----------
    clusters : list of sets, dict, Series, table, sequence or str
        Sets that hold each node once, a label for each node, or the node attribute that holds it.

    Returns
    -------
    int or float
        The cost: an ``int`` if ``missing`` is None.

    Raises
    ------
    ValueError
        If ``clusters`` is no partition of the nodes, or ``missing`` is positive.

    See Also
    --------
    cluster_lp_correlation_clustering : Finds a clustering of low cost.

    Notes
    -----
    A ``missing`` that is left to the data is chosen as in a fresh run. To price clusters as another
    call did, pass the ``missing`` of its result.

    This is the objective of [BBC04]_. With w(u, v) the weight of a pair, or by signs alone +1 for a
    "+" pair and -1 for any other::

        cost = sum of max(w, 0) between clusters + sum of max(-w, 0) inside clusters

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> nxs.correlation_clustering_cost(nx.path_graph(3), [{0, 1, 2}])
    1
    """
    scoring = Scoring.of(missing, threshold)
    with reading(G, weight, scoring.rule) as reader:
        labels = read_clusters(reader.index, clusters)
        objective = scoring.applied(reader.edges(), reader.precision)[1]
        return objective.typed(objective.cost(labels))
