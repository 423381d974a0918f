"""What an estimator has to provide to the loop."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from ..inputs.access import Meter
from ._intervals import Bounds, critical_value
from ._options import Options

# The first sample has at least the larger of the first number and the second divided by epsilon.
_FEWEST_DRAWS, _DRAWS_TIMES_EPSILON = 256, 50


#: The weights beyond a sample's limits may take up this share of the allowed error.
EXCESS_SHARE = 0.1
#: One round grows the sample by at most this factor.
FASTEST_GROWTH = 4
# An interval's longer side shrinks faster than 1/sqrt(size) while one extreme term sets it.
_SIZE_PER_WIDTH_POWER = 1.7


class Sampler(ABC):
    """The interface through which the loop grows an estimator's sample and gets its interval."""

    method = "sample"
    #: Samples drawn so far.
    samples = 0
    #: A sample of this size would cost about as much as a census, which visits every item once.
    population: float = math.inf

    def __init__(self, meter: Meter, options: Options) -> None:
        self.meter = meter
        self.options = options

    def first_size(self) -> int:
        """Return the first sample's size. Values that are rarer than 1 / size may be missed."""
        # A higher confidence needs a larger sample, so that rarer values are met.
        surer = max(critical_value(self.options.confidence) / critical_value(0.95), 1) ** 4
        return round(surer * max(_FEWEST_DRAWS, _DRAWS_TIMES_EPSILON / self.options.epsilon))

    def most_size(self) -> float:
        """A size past which the interval stops shrinking, if there is one."""
        return math.inf

    def allowed_error(self, bounds: Bounds) -> float:
        # The divisor makes the error small against the truth too, not only against the estimate.
        return self.options.epsilon * abs(bounds.value) / (1 + self.options.epsilon)

    def size_needed(self, bounds: Bounds) -> float:
        """The size at which an interval like this one would be narrow enough."""
        allowed = self.allowed_error(bounds)
        if allowed <= 0 or not math.isfinite(bounds.reach):
            return FASTEST_GROWTH * self.samples
        return self.samples * min(bounds.reach / allowed, 1e6) ** _SIZE_PER_WIDTH_POWER

    @abstractmethod
    def extend(self, size: int) -> None:
        """Grow the sample to ``size``. If ``OutOfQueries`` is raised, keep the finished draws."""

    @abstractmethod
    def bounds(self) -> Bounds:
        """The estimate and its interval from the sample so far."""

    def assumed_range(self) -> tuple[float, float] | None:
        """The limits that the interval takes all weights to lie within, if that is unchecked."""
        return None

    def exact(self) -> float:
        """Return the true value. A sampler that has this also overrides the methods below."""
        raise NotImplementedError

    def must_be_exact(self) -> bool:
        """Whether nothing but the exact routine will do."""
        return self.options.method == "exact"

    def exact_queries(self) -> float:
        """About how many reads the exact routine needs."""
        return math.inf

    def exact_is_cheaper(self, size: float) -> bool:
        """Whether the exact routine would beat growing the sample to ``size``."""
        return False

    def census(self) -> tuple[float, str]:
        """Return the true value and its method, once a sample would exceed ``population``."""
        return self.exact(), "exact"
