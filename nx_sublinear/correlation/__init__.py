"""Correlation clustering by the cluster LP."""

from ._api import cluster_lp_correlation_clustering, correlation_clustering_cost, solve_cluster_lp
from ._results import Clustering, ClusterLP

__all__ = [
    "ClusterLP",
    "Clustering",
    "cluster_lp_correlation_clustering",
    "correlation_clustering_cost",
    "solve_cluster_lp",
]
