"""Clustering a Dask DataFrame of edges, on the current ``Client`` or Dask's local scheduler."""

from ._correlation import cluster_lp_correlation_clustering
from ._hierarchy import hierarchical_clustering

__all__ = ["cluster_lp_correlation_clustering", "hierarchical_clustering"]
