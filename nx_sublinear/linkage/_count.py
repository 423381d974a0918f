"""Estimates of the number of connected components, to within ``epsilon * n``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core import WEIGHT, connected_components
from ..inputs.access import Reader
from ..sampling import Bounds, Options, critical_value, share_interval, skewed_interval
from ..support.checks import check_number, in_precision
from ._components import sample_shares
from ._sampler import ForestSampler

# A search stops after this number divided by epsilon of steps. At most n / s components have more
# than s nodes, so those that are missed make up a tenth of the allowed error.
_STEPS_TIMES_EPSILON = 10


class RootCounter(ForestSampler):
    """A sampler of the number of components.

    Each component has one root, so this is the estimate of a binomial share.
    """

    rows_per_sample = 6.0

    def __init__(self, reader: Reader, options: Options, sign: float, threshold: Any) -> None:
        super().__init__(reader, options, sign, WEIGHT)
        self._given = threshold
        self.max_steps = math.ceil(_STEPS_TIMES_EPSILON / options.epsilon)

    @property
    def threshold(self) -> float:
        return threshold_key(self._given, self.sign, self.reader.precision)

    def first_size(self) -> int:
        # Enough for any share of roots, so that the first interval is nearly always the last.
        z = critical_value(self.options.confidence)
        return math.ceil((z / (1.7 * self.options.epsilon)) ** 2 + 2 / self.options.epsilon)

    def allowed_error(self, bounds: Bounds) -> float:
        return self.options.epsilon * self.reader.n

    def assumed_range(self) -> None:
        return None  # No weight counts for more than another.

    def extend(self, size: int) -> None:
        self.draw(1 - self.options.rng.random(size - self.samples), self.max_steps)

    def bounds(self) -> Bounds:
        n, size = self.reader.n, self.samples
        roots = np.count_nonzero(self.searches.keys == math.inf)
        possible = roots + np.count_nonzero(self.searches.cut_short)
        risk = (1 - self.options.confidence) / 2
        low = share_interval(roots, size - roots, risk)[0]
        high = share_interval(possible, size - possible, risk)[1]
        return Bounds(n * roots / max(size, 1), n * float(low), n * float(high)).clipped(1, n)

    def exact(self) -> float:
        if self.options.use_networkx:
            return super().exact()
        n, u, v, _ = self.edges_within_threshold()
        return int(connected_components(n, u, v).max(initial=-1)) + 1

    def true_value(self) -> float:
        return self.reader.n - len(self.forest.keys)


class BreadthFirstCounter(RootCounter):
    """The paper's sampler of the number of components.

    Algorithm 1 of Peng, Sohler and Xu, with no limit on degrees: the coins bound the reads.
    """

    method = "binary_search"
    _shares = np.zeros(0)

    def extend(self, size: int) -> None:
        settings = (self.sign, self.max_steps, 2**62)
        # Grow in small steps, so that little is lost if max_queries runs out.
        while self.samples < size:
            step = min(size - self.samples, 1 + self.samples // 4)
            shares = sample_shares(self.reader, self.options.rng, step, self.threshold, settings)
            self._shares = np.append(self._shares, shares[:, 0])
            self.samples += step

    def bounds(self) -> Bounds:
        n = self.reader.n
        terms = self._shares * (n / max(self.samples, 1))
        unit = n / max(self.samples, 1)
        residuals = terms - terms.sum() / max(self.samples, 1)
        bounds = skewed_interval(terms.sum(), residuals, self.options.confidence, (unit, -unit))
        return bounds._replace(high=bounds.high + n / self.max_steps).clipped(1, n)


def threshold_key(threshold: Any, sign: float, precision: Any = float) -> float:
    """The largest key that the user's ``threshold`` keeps, among weights of this precision."""
    if threshold is None:
        return math.inf
    return sign * float(in_precision(check_number("threshold", threshold), precision))
