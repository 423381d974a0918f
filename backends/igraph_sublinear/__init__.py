"""The functions of ``nx_sublinear`` with igraph's conventions.

>>> import igraph, igraph_sublinear
>>> igraph_sublinear.approx_mst_weight(igraph.Graph.Ring(3), weights=[1, 2, 4])
Estimate(3, exact, 6 queries)
"""

import nx_sublinear as _nxs

from . import _extra, _results  # noqa: F401
from ._results import CommunityDendrogram  # noqa: F401
from ._wrap import with_weights as _with_weights

approx_mst_weight = _with_weights(_nxs.approx_mst_weight)
approx_number_connected_components = _with_weights(_nxs.approx_number_connected_components)
approx_slc_cost = _with_weights(_nxs.approx_slc_cost)
approx_slc_profile = _with_weights(_nxs.approx_slc_profile)
as_oracle = _with_weights(_nxs.as_oracle)
approx_mst_weight_metric = _with_weights(_nxs.approx_mst_weight_metric)
approx_slc_cost_metric = _with_weights(_nxs.approx_slc_cost_metric)
approx_steiner_bounds_metric = _with_weights(_nxs.approx_steiner_bounds_metric)
single_linkage = _with_weights(_nxs.single_linkage, _results.vertex_dendrogram)
single_linkage_metric = _with_weights(_nxs.single_linkage_metric, _results.vertex_dendrogram)
approx_tour_bounds_metric = _with_weights(_nxs.approx_tour_bounds_metric)
approx_contracted_graph = _with_weights(_nxs.approx_contracted_graph)
approx_dasgupta_cost = _with_weights(_nxs.approx_dasgupta_cost)
cut_sparsifier = _with_weights(_nxs.cut_sparsifier, _results.plain_graph)
dasgupta_cost = _with_weights(_nxs.dasgupta_cost)
dasgupta_lower_bound = _with_weights(_nxs.dasgupta_lower_bound)
find_communities = _with_weights(_nxs.find_communities, _results.vertex_communities)
hierarchical_clustering = _with_weights(_nxs.hierarchical_clustering, _results.hierarchy)
correlation_clustering_cost = _with_weights(_nxs.correlation_clustering_cost)
solve_cluster_lp = _with_weights(_nxs.solve_cluster_lp)
cluster_lp_correlation_clustering = _with_weights(
    _nxs.cluster_lp_correlation_clustering, _results.vertex_clustering
)
audit = _with_weights(_nxs.audit)
review = _with_weights(_nxs.review, _results.vertex_clustering)
nested_communities = _with_weights(_nxs.nested_communities)
local_community = _with_weights(_nxs.local_community)
local_correlation_clustering = _with_weights(_nxs.local_correlation_clustering)
clustering_oracle = _with_weights(_nxs.clustering_oracle)
cross_check = _nxs.cross_check

__all__ = [name for name in dir() if not name.startswith("_")]
