"""Single linkage on sparse graphs."""

from ._api import (
    approx_mst_weight,
    approx_number_connected_components,
    approx_slc_cost,
    approx_slc_profile,
)
from ._profile import Profile

__all__ = [
    "Profile",
    "approx_mst_weight",
    "approx_number_connected_components",
    "approx_slc_cost",
    "approx_slc_profile",
]
