"""The scale of a graph's weights."""

from __future__ import annotations

import numpy as np

#: All powers of two that a float holds, rising.
POWERS = np.ldexp(1.0, np.arange(-1074, 1024))
_NEGLIGIBLE = 1e-6
# The unit is raised until no weight exceeds it by more than this factor, so that no sum overflows.
_WIDEST = 1e280


def typical_weight(weights: np.ndarray) -> float:
    """Return the weight that searches take as 1. This is the mean, and no weight may be negative.

    If a few huge weights would turn all other gains into rounding, it is the median.
    """
    if not (largest := float(weights.max(initial=0))):
        return 1.0
    mean = largest * float((weights / largest).mean())
    if 2 * np.count_nonzero(weights > mean * _NEGLIGIBLE) > np.count_nonzero(weights):
        return mean
    return max(float(np.quantile(weights[weights > 0], 0.5, method="lower")), largest / _WIDEST)


def count_by_power(weights: np.ndarray) -> np.ndarray:
    """For each of ``POWERS``, count the weights from there to just below the next."""
    return np.bincount(np.frexp(weights[weights > 0])[1] + 1073, minlength=len(POWERS))
