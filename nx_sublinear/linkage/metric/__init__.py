"""Single linkage in a metric space, without the distance matrix: the tree's weight, its cost, the
bounds that follow from them, and the exact hierarchy.
"""

from ._api import (
    TreeBounds,
    approx_mst_weight_metric,
    approx_slc_cost_metric,
    approx_steiner_bounds_metric,
    approx_tour_bounds_metric,
    single_linkage_metric,
)
from .spaces import DistanceRule, Precomputed, measuring, scale_for
