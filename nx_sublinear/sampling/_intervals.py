"""Confidence intervals that the estimators share."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..support.process import scipy

# Stopping at the first narrow interval favours samples whose variance is too low. Widening the
# normal quantile by this factor pays for that; tests/benchmarks measures the coverage.
_STOPPING_MARGIN = 1.04
# Relative slack for the rounding of long sums.
_ROUNDING = 1e-12
# With fewer samples than this, their variance is not trusted and the interval is infinite.
FEWEST_SAMPLES = 16
_FEWEST_IN_TAIL = 4


class Bounds(NamedTuple):
    """An estimate with its confidence interval."""

    value: float
    low: float
    high: float

    @property
    def reach(self) -> float:
        """The longer side of the interval."""
        return max(self.value - self.low, self.high - self.value)

    def times(self, factor: float) -> Bounds:
        low, high = sorted((self.low * factor, self.high * factor))
        return Bounds(self.value * factor + 0.0, low + 0.0, high + 0.0)

    def clipped(self, low: float, high: float) -> Bounds:
        return Bounds(*(min(max(x, low), high) for x in self))

    def with_tail(self, missing: float) -> Bounds:
        """Widen the interval to allow for a ``missing`` sum of terms that the sample lacks.

        The end on that side moves out to the value plus ``missing`` plus the length of the other
        side.
        """
        if missing > 0:
            return self._replace(high=max(self.high, 2 * self.value - self.low + missing))
        return self.times(-1).with_tail(-missing).times(-1) if missing else self

    def joined(self, low: float, high: float) -> Bounds:
        """Widen to hold ``low`` and ``high``."""
        slack = _ROUNDING * abs(self.value)
        return Bounds(self.value, min(self.low, low) - slack, max(self.high, high) + slack)


UNKNOWN = Bounds(0.0, -math.inf, math.inf)


def critical_value(confidence: float) -> float:
    return _STOPPING_MARGIN * NormalDist().inv_cdf((1 + confidence) / 2)


def skewed_interval(
    value: float, residuals: np.ndarray, confidence: float, unseen: tuple[float, ...] = ()
) -> Bounds:
    """An interval for a sum of independent terms, given each term less its expected value.

    A normal interval fails on a long tail, because a sample that misses the tail has both a low
    mean and a low variance. Here the variance at each end is what it would be if the gap to that
    end were made of terms as extreme as any seen. For 0/1 terms that is Wilson's interval, nearly.
    ``unseen`` lists the signed sizes of terms that could have been drawn and were not.
    """
    if len(residuals) < FEWEST_SAMPLES:
        return Bounds(value, -math.inf, math.inf)
    z = critical_value(confidence)
    typical = abs(value) / len(residuals)
    up = max(residuals.max(), typical, *unseen)
    down = max(-residuals.min(), typical, *(-term for term in unseen))
    # Without this scale, squares of weights near 1e-200 or 1e200 would underflow or overflow.
    unit = max(up, down) or 1.0
    spread = z * unit * math.sqrt(np.square(residuals / unit).sum())

    def side(term: float) -> float:
        half = z * z * term / 2
        return half + math.hypot(spread, half)

    return Bounds(value, value - side(down), value + side(up))


def share_interval(hits: Any, misses: Any, risk: float) -> tuple[Any, Any]:
    """Clopper-Pearson bounds on a probability. Each side fails with chance at most ``risk``."""

    def least(these: Any, others: Any) -> Any:
        some = these > 1e-6
        return np.where(
            some, scipy.special.betaincinv(np.where(some, these, 1.0), others + 1, risk), 0.0
        )

    return least(hits, misses), 1 - least(misses, hits)


def sum_bounds(terms: np.ndarray, unseen: float, confidence: float) -> Bounds:
    """Return the mean of non-negative terms, with its interval.

    ``unseen`` is the size of a term that could have been drawn and was not.
    """
    if not (terms.any() or unseen) or not len(terms):
        return Bounds(0.0, 0.0, math.inf)
    mean, size = float(terms.mean()), len(terms)
    bounds = skewed_interval(mean, (terms - mean) / size, confidence, (unseen / size,))
    return bounds.clipped(0, math.inf)


def jackknife_reach(values: np.ndarray, confidence: float) -> float:
    """Return the jackknife's half-width, from estimates that each leave out one group."""
    groups, unit = len(values), np.abs(values).max() or 1.0
    quantile = max(
        scipy.special.stdtrit(groups - 1, (1 + confidence) / 2), critical_value(confidence)
    )
    return float(quantile * unit * np.std(values / unit) * math.sqrt(groups - 1))


def unseen_tail(sizes: np.ndarray, confidence: float, rarest: float) -> float:
    """Estimate how much terms larger than any in ``sizes`` would add to their sum.

    On a power-law tail, much of a sum lies beyond the largest term of a sample. Hill's estimator
    gives the exponent, which is then lowered by its error. No term is more than ``rarest`` times as
    rare as one draw. A largest term that came twice marks a limit, not a tail.
    """
    count = math.isqrt(int(np.count_nonzero(sizes > 0)))
    if count < _FEWEST_IN_TAIL or rarest <= 1:
        return 0.0
    floor, *top = np.sort(np.partition(sizes, -count - 1)[-count - 1 :])
    if top[-1] == top[-2] or floor <= 0:
        return 0.0
    logs = np.log(np.divide(top, floor))
    inverse = logs.mean() * (1 + critical_value(confidence) / 2 / math.sqrt(count))
    inverse = min(inverse, 0.999)
    # The term of rank r is floor * (count / r) ** inverse. Sum it from the rank of the largest on.
    last = min(count * math.exp(-logs[-1] / inverse), count)
    first = min(1 / rarest, last)
    rest = 1 - inverse
    beyond = floor * count**inverse * (last**rest - first**rest) / rest
    # Up to the size of the largest, those terms are part of the sample's ordinary noise.
    return max(float(beyond - top[-1] * (last - first)), 0.0)
