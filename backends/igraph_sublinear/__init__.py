"""The functions of ``nx_sublinear`` with igraph's conventions.

>>> import igraph, igraph_sublinear
>>> igraph_sublinear.approx_mst_weight(igraph.Graph.Ring(3), weights=[1, 2, 4])
Estimate(3, exact, 6 queries)
"""

import nx_sublinear as _nxs

from ._wrap import with_weights as _with_weights

__all__ = [
    "approx_mst_weight",
    "approx_mst_weight_metric",
    "approx_number_connected_components",
    "approx_slc_cost",
    "approx_slc_cost_metric",
    "approx_slc_profile",
    "approx_tour_bounds_metric",
    "as_oracle",
]

approx_mst_weight = _with_weights(_nxs.approx_mst_weight)
approx_number_connected_components = _with_weights(_nxs.approx_number_connected_components)
approx_slc_cost = _with_weights(_nxs.approx_slc_cost)
approx_slc_profile = _with_weights(_nxs.approx_slc_profile)
as_oracle = _with_weights(_nxs.as_oracle)
approx_mst_weight_metric = _with_weights(_nxs.approx_mst_weight_metric)
approx_slc_cost_metric = _with_weights(_nxs.approx_slc_cost_metric)
approx_tour_bounds_metric = _with_weights(_nxs.approx_tour_bounds_metric)
