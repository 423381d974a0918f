"""Single linkage in a metric space, without the distance matrix: the tree's weight, its cost, and
the bounds that follow from them.
"""

from ._api import (
    TourBounds,
    approx_mst_weight_metric,
    approx_slc_cost_metric,
    approx_tour_bounds_metric,
)

__all__ = [
    "TourBounds",
    "approx_mst_weight_metric",
    "approx_slc_cost_metric",
    "approx_tour_bounds_metric",
]
