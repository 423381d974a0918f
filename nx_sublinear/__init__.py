"""Sublinear graph clustering: answers with an error bar and a count of what was read."""

from .estimate import Estimate, Queries
from .linkage import (
    Profile,
    approx_mst_weight,
    approx_number_connected_components,
    approx_slc_cost,
    approx_slc_profile,
)
from .metric import approx_mst_weight_metric, approx_slc_cost_metric, approx_tour_bounds_metric
from .oracles import GraphOracle, GraphSource, as_oracle

__all__ = [
    "Estimate",
    "GraphOracle",
    "GraphSource",
    "Profile",
    "Queries",
    "approx_mst_weight",
    "approx_mst_weight_metric",
    "approx_number_connected_components",
    "approx_slc_cost",
    "approx_slc_cost_metric",
    "approx_slc_profile",
    "approx_tour_bounds_metric",
    "as_oracle",
]
