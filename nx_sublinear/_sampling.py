"""The sample-until-accurate loop that every estimator runs."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

from ._extras import progress_bar
from ._intervals import Bounds
from ._meter import Meter, OutOfQueries
from ._options import Options
from .estimate import Estimate, Queries

# Sample sizes lie on a ladder fixed in advance, so that a finite-sample bound can share its risk
# among all the sizes at which the loop might stop.
_RUNGS_PER_DOUBLING = 4
MOST_SAMPLES = 2**24
LADDER_RUNGS = _RUNGS_PER_DOUBLING * 24 + 1
_FASTEST_GROWTH = 4


def rung(size: float, rounding: Callable[[float], int] = math.ceil) -> int:
    """The size on the ladder next above ``size``, or with ``math.floor`` next below."""
    nudge = 0.5 if rounding is math.floor else -0.5
    step = rounding(_RUNGS_PER_DOUBLING * math.log2(max(size + nudge, 1)))
    return round(2 ** (step / _RUNGS_PER_DOUBLING))


class Sampler(ABC):
    """One estimator's side of the loop."""

    method = "sample"
    #: Samples drawn so far.
    samples = 0
    #: A sample of this size would cost about as much as a census.
    population: float = math.inf

    def __init__(self, meter: Meter, options: Options) -> None:
        self.meter = meter
        self.options = options

    def first_size(self) -> int:
        """No fewer samples are trusted: rarer values than 1 in this many go unseen."""
        return max(256, round(50 / self.options.epsilon))

    def most_size(self) -> float:
        """A size past which the interval stops shrinking, if there is one."""
        return math.inf

    def allowed_error(self, bounds: Bounds) -> float:
        # The divisor makes the error small against the truth too, not only against the estimate.
        return self.options.epsilon * abs(bounds.value) / (1 + self.options.epsilon)

    @abstractmethod
    def extend(self, size: int) -> None:
        """Grow the sample to ``size``. On ``OutOfQueries``, keep what is complete."""

    @abstractmethod
    def bounds(self) -> Bounds:
        """The estimate and its interval from the sample so far."""

    def exact(self) -> float:
        """The true value, by the exact routine. A sampler that has one overrides these three."""
        raise NotImplementedError

    def exact_queries(self) -> float:
        """About how many reads the exact routine needs."""
        return math.inf

    def exact_is_cheaper(self, size: float) -> bool:
        """Whether the exact routine would beat growing the sample to ``size``."""
        return False

    def census(self) -> float:
        """The true value, by sampling every member of the population once."""
        return self.exact()


def sample_until_accurate(sampler: Sampler) -> Estimate:
    """Grow the sample until its interval is narrow, the queries run out, or exact is cheaper."""
    options, meter = sampler.options, sampler.meter
    if options.method == "exact":
        return _exact_estimate(sampler, sampler.exact(), "exact")
    size = rung(min(sampler.first_size(), MOST_SAMPLES))
    most = min(MOST_SAMPLES, rung(max(2**20, 400 / options.epsilon**2)))
    ceiling, most = most, rung(min(most, sampler.most_size()))
    wanted: float = size
    with progress_bar(options.progress, "samples") as report:
        while True:
            if (whole := _whole_answer(sampler, size, wanted)) is not None:
                return whole
            spent_all = True
            with suppress(OutOfQueries):
                sampler.extend(rung(min(size, sampler.population)))
                spent_all = False
            bounds = sampler.bounds()
            allowed = sampler.allowed_error(bounds)
            converged = not spent_all and bounds.reach <= allowed
            done = sampler.samples
            if converged or spent_all or meter.remaining <= 0 or done >= most:
                report(done, done)
                break
            known = allowed > 0 and math.isfinite(bounds.reach)
            # The longer side shrinks faster than 1/sqrt(size) while one extreme term sets it.
            wanted = done * (min(bounds.reach / allowed, 1e6) ** 1.7 if known else _FASTEST_GROWTH)
            size = min(most, rung(min(max(wanted, done + 1), _FASTEST_GROWTH * done)))
            report(done, size)
    if not converged and done >= ceiling:
        warnings.warn(
            f"the interval is still wider than epsilon after {done:,} samples: the value is near "
            "zero or the weights have a very long tail",
            RuntimeWarning,
            stacklevel=2,
        )
    return estimate_of(bounds, options, sampler.method, done, meter.queries, converged)


def estimate_of(
    bounds: Bounds,
    options: Options,
    method: str,
    samples: int,
    queries: Queries,
    converged: bool | None = None,
) -> Estimate:
    if converged is None:
        converged = bounds.reach <= options.epsilon * abs(bounds.value)
    return Estimate(
        bounds.value,
        interval=(bounds.low, bounds.high),
        confidence=options.confidence,
        exact=False,
        converged=converged,
        method=method,
        samples=samples,
        queries=queries,
    )


def _whole_answer(sampler: Sampler, size: int, wanted: float) -> Estimate | None:
    """The exact routine's answer or a census, if one is due and fits in ``max_queries``."""
    meter = sampler.meter
    hand_over = sampler.options.method == "auto" and (
        size >= sampler.population or sampler.exact_is_cheaper(wanted)
    )
    if hand_over and sampler.exact_queries() <= meter.remaining:
        with suppress(OutOfQueries):
            return _exact_estimate(sampler, sampler.exact(), "exact")
    # A census may run out of queries, so under a cap there must be a sample to fall back on.
    if size >= sampler.population and (
        meter.limit == math.inf or sampler.samples >= sampler.population
    ):
        with suppress(OutOfQueries):
            value = sampler.census()
            return _exact_estimate(sampler, value, sampler.method)
    return None


def _exact_estimate(sampler: Sampler, value: float, method: str) -> Estimate:
    return exact_estimate(value, sampler.meter.queries, method, sampler.samples)


def exact_estimate(
    value: float, queries: Queries, method: str = "exact", samples: int = 0
) -> Estimate:
    return Estimate(
        value,
        interval=(value, value),
        confidence=1.0,
        exact=True,
        converged=True,
        method=method,
        samples=samples,
        queries=queries,
    )
