"""Single linkage in a metric space, without the distance matrix."""

from ._api import approx_mst_weight_metric, approx_slc_cost_metric, approx_tour_bounds_metric

__all__ = ["approx_mst_weight_metric", "approx_slc_cost_metric", "approx_tour_bounds_metric"]
