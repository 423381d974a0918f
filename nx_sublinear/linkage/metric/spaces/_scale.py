"""Scaling coordinates, so that the squares of their differences stay within the range of floats."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

# The largest coordinate is scaled to this power of two. Its square then leaves room for a long sum,
# and the squares of far smaller differences do not underflow.
_TOP = 480
# A coordinate that is more than this many powers of two below the largest loses digits despite the
# scaling.
_WIDEST = 930
# While the largest coordinate is below this, only coordinates near the smallest floats lose digits.
_HARMLESS = 2.0**100


def scale_for(largest: float) -> float:
    """Return the power of two to multiply the coordinates by. That changes none of their digits."""
    return 2.0 ** min(_TOP - math.frexp(largest)[1], 999)


def hides_others(largest: float, coordinates: np.ndarray) -> bool:
    """Whether some of the coordinates are too small to be measured beside the ``largest``."""
    if largest < _HARMLESS:
        return False
    return bool(((coordinates != 0) & (abs(coordinates) < largest * 2.0**-_WIDEST)).any())


def range_error(row: Any, largest: float) -> ValueError:
    return ValueError(
        f"row {row!r} of the points has a coordinate of size {largest:.3g}, and beside it, floats "
        "cannot measure the distances of the points near 0. Drop or clip that row"
    )
