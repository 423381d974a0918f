"""The public function for the clusters of a few nodes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...inputs.nodedata import read_nodes
from ...inputs.oracles import dispatchable, reading
from ...inputs.sources import DEFAULT_WEIGHT, Weight
from ...support.checks import Seed, generator, query_limit
from ...support.docstrings import GraphInput, Scores, documented
from .._results import Clustering
from ..problem import Scoring
from ._constraints import LocalConstraints
from ._query import local_clusters
from ._region import Region


@dispatchable
@documented(Scores, GraphInput)
def local_correlation_clustering(
    G: Any,
    nodes: Iterable[Any],
    *,
    missing: float | None = None,
    threshold: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    max_queries: int | None = None,
    seed: Seed = None,
    backend: str | None = None,
) -> Clustering:
    """Find the correlation clusters that hold some nodes, without reading the rest of the graph.

    Parameters
    ----------
    nodes : iterable or node
        The nodes to ask about. Many in one call share their reads and their round trips.
    max_queries : int, optional
        A cap on the reads. Without it, the call sets a cap that keeps it near or below the time
        of the whole run, and a far lower one if the cluster is a long chain of stray pairs.

    Returns
    -------
    Clustering
        Only the clusters that hold ``nodes``. It is ``complete`` if their components were read
        whole. Its ``cost`` is that of the pairs with an end in these clusters, and
        ``cost.converged`` is False if the reads ran out before a cluster had settled. Only its
        well-knit part around the node is returned then.

    Raises
    ------
    ValueError
        If a node is not in the graph, or its row is longer than ``max_queries``. If ``missing`` is
        positive, or the constraints among the nodes that were read contradict each other.

    Warns
    -----
    RuntimeWarning
        If a cluster has not settled within the default cap. If only signs count, and the weights
        look like scores. If no node that was read has the attribute ``one_per``.

    See Also
    --------
    cluster_lp_correlation_clustering : Clusters all nodes.
    clustering_oracle : Labels a node from a few seeds.

    Notes
    -----
    The objective is that of [BBC04]_. No cluster spans two components of the positive edges and the
    must-links. One of up to 50 nodes is read whole, and its clusters are exactly those of
    :func:`cluster_lp_correlation_clustering`, for any seed, if both have the same ``missing``.
    Left to the data, that is chosen from the rows that were read, so pass the whole run's.

    In a larger one, a region grows from the node, along the strongest edges first. It doubles
    until the node's cluster stops changing. Nothing is promised there: the whole run may differ,
    and so may a call about another node of the cluster.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> pairs = {
    ...     "source": ["Ann Lee", "Ann Lee", "A. Lee", "Bo Chen"],
    ...     "target": ["A. Lee", "Al Lee", "Al Lee", "B. Chen"],
    ...     "weight": [0.9, 0.1, 0.6, 0.8],
    ... }
    >>> G = nxs.GraphOracle.from_edges(pairs)
    >>> found = nxs.local_correlation_clustering(G, ["Ann Lee"], threshold=0.5)
    >>> sorted(found.cluster_of("Ann Lee")), found.complete, found.queries.total
    (['A. Lee', 'Ann Lee'], True, 6)
    """
    limit = query_limit(max_queries)
    scoring, rng = Scoring.of(missing, threshold), generator(seed)
    with reading(G, weight, scoring.rule, limit) as reader:
        reader.stay_local()
        asked = read_nodes(reader.index, nodes)
        constraints = LocalConstraints(reader.index, must_link, cannot_link, one_per)
        region = Region(reader, scoring, constraints)
        return local_clusters(region, asked, rng, is_exact=backend == "networkx")
