"""Clustering a Dask DataFrame of edges, on the current ``Client`` or Dask's local scheduler."""

from ._communities import find_communities, nested_communities
from ._correlation import cluster_lp_correlation_clustering
from ._hierarchy import hierarchical_clustering
from ._linkage import (
    approx_mst_weight,
    approx_number_connected_components,
    approx_slc_cost,
    approx_slc_profile,
    single_linkage,
)

__all__ = [
    "approx_mst_weight",
    "approx_number_connected_components",
    "approx_slc_cost",
    "approx_slc_profile",
    "cluster_lp_correlation_clustering",
    "find_communities",
    "hierarchical_clustering",
    "nested_communities",
    "single_linkage",
]
