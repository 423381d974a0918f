"""Correlation clustering by the cluster LP: local search, the LP, its rounding and a lower bound.
``cluster_in_rounds`` does the same on rows that are spread over workers.
"""

from ._api import cluster_lp_correlation_clustering, correlation_clustering_cost, solve_cluster_lp
from ._results import Clustering, ClusterLP
from ._rounds import Block, cluster_in_rounds, plus_arcs

__all__ = [
    "Block",
    "ClusterLP",
    "Clustering",
    "cluster_in_rounds",
    "cluster_lp_correlation_clustering",
    "correlation_clustering_cost",
    "plus_arcs",
    "solve_cluster_lp",
]
