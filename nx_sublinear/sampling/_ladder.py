"""The sample sizes at which the loop may stop.

They are fixed in advance, so that a finite-sample bound can share its risk among them all.
"""

from __future__ import annotations

import math
from collections.abc import Callable

_RUNGS_PER_DOUBLING, _DOUBLINGS = 4, 24
MOST_SAMPLES = 2**_DOUBLINGS
LADDER_RUNGS = _RUNGS_PER_DOUBLING * _DOUBLINGS + 1


def rung(size: float, rounding: Callable[[float], int] = math.ceil) -> int:
    """Round ``size`` up to an allowed sample size, or down if ``rounding`` is ``math.floor``."""
    nudge = 0.5 if rounding is math.floor else -0.5
    step = rounding(_RUNGS_PER_DOUBLING * math.log2(max(size + nudge, 1)))
    return round(2 ** (step / _RUNGS_PER_DOUBLING))
