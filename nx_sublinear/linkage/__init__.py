"""Single linkage on sparse graphs: the cost, the profile, the forest's weight and the number of
components. Each is a statistic of the spanning forest, whose edges short searches sample.
"""

from ._api import (
    approx_mst_weight,
    approx_number_connected_components,
    approx_slc_cost,
    approx_slc_profile,
    single_linkage,
)
from ._known import KnownForest
from ._profile import Profile
from .metric import (
    DistanceRule,
    Precomputed,
    TreeBounds,
    approx_mst_weight_metric,
    approx_slc_cost_metric,
    approx_steiner_bounds_metric,
    approx_tour_bounds_metric,
    measuring,
    scale_for,
    single_linkage_metric,
)
