"""Sublinear graph clustering: answers with an error bar and a count of what was read."""

from . import _migrations  # noqa: F401
from .communities import (
    ClusteringOracle,
    Communities,
    LocalCommunity,
    NestedCommunities,
    clustering_oracle,
    find_communities,
    local_community,
    nested_communities,
)
from .core import Estimate, GraphAttributes, Queries
from .correlation import (
    Audit,
    Change,
    Clustering,
    ClusterLP,
    DynamicClustering,
    audit,
    cluster_lp_correlation_clustering,
    correlation_clustering_cost,
    local_correlation_clustering,
    review,
    solve_cluster_lp,
)
from .diagnostics import Report, cross_check, precompile
from .hierarchy import (
    GraphSketch,
    approx_contracted_graph,
    approx_dasgupta_cost,
    cut_sparsifier,
    dasgupta_cost,
    dasgupta_lower_bound,
    hierarchical_clustering,
)
from .inputs.oracles import GraphOracle, as_oracle
from .inputs.sources import GraphSource
from .linkage import (
    Profile,
    TreeBounds,
    approx_mst_weight,
    approx_mst_weight_metric,
    approx_number_connected_components,
    approx_slc_cost,
    approx_slc_cost_metric,
    approx_slc_profile,
    approx_steiner_bounds_metric,
    approx_tour_bounds_metric,
    single_linkage,
    single_linkage_metric,
)
from .results import Dendrogram, Partition

__version__ = "0.3.0"

__all__ = [
    "Audit",
    "Change",
    "ClusterLP",
    "Clustering",
    "ClusteringOracle",
    "Communities",
    "Dendrogram",
    "DynamicClustering",
    "Estimate",
    "GraphAttributes",
    "GraphOracle",
    "GraphSketch",
    "GraphSource",
    "LocalCommunity",
    "NestedCommunities",
    "Partition",
    "Profile",
    "Queries",
    "Report",
    "TreeBounds",
    "approx_contracted_graph",
    "approx_dasgupta_cost",
    "approx_mst_weight",
    "approx_mst_weight_metric",
    "approx_number_connected_components",
    "approx_slc_cost",
    "approx_slc_cost_metric",
    "approx_slc_profile",
    "approx_steiner_bounds_metric",
    "approx_tour_bounds_metric",
    "as_oracle",
    "audit",
    "cluster_lp_correlation_clustering",
    "clustering_oracle",
    "correlation_clustering_cost",
    "cross_check",
    "cut_sparsifier",
    "dasgupta_cost",
    "dasgupta_lower_bound",
    "find_communities",
    "hierarchical_clustering",
    "local_community",
    "local_correlation_clustering",
    "nested_communities",
    "precompile",
    "review",
    "single_linkage",
    "single_linkage_metric",
    "solve_cluster_lp",
]
