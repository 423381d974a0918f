"""The sample-until-accurate loop that every estimator runs."""

from __future__ import annotations

import math
from contextlib import suppress

from ..checks import warn
from ..estimate import Estimate
from ..oracles import OutOfQueries
from ._estimates import estimate_of, exact_estimate
from ._ladder import MOST_SAMPLES, rung
from ._progress import progress_bar
from ._sampler import Sampler

_FASTEST_GROWTH = 4
# Sampling gives up after this many samples, or this many over epsilon squared if that is more.
_PATIENCE, _PATIENCE_TIMES_EPSILON_SQUARED = 2**20, 400
# An interval's longer side shrinks faster than 1/sqrt(size) while one extreme term sets it.
_SIZE_PER_WIDTH_POWER = 1.7


def sample_until_accurate(sampler: Sampler) -> Estimate:
    """Grow the sample until its interval is narrow, the queries run out, or exact is cheaper."""
    options, meter = sampler.options, sampler.meter
    if options.method == "exact":
        return _exact_estimate(sampler, sampler.exact(), "exact")
    patience = max(_PATIENCE, _PATIENCE_TIMES_EPSILON_SQUARED / options.epsilon**2)
    ceiling = min(MOST_SAMPLES, rung(patience))
    most = rung(min(ceiling, sampler.most_size()))
    size = rung(min(sampler.first_size(), MOST_SAMPLES))
    wanted: float = size
    with progress_bar(options.progress, "samples") as report:
        while True:
            if (whole := _whole_answer(sampler, size, wanted)) is not None:
                return whole
            complete = _extend(sampler, size)
            bounds, done = sampler.bounds(), sampler.samples
            allowed = sampler.allowed_error(bounds)
            converged = complete and bounds.reach <= allowed
            if converged or not complete or meter.remaining <= 0 or done >= most:
                report(done, done)
                break
            wanted = done * _growth_needed(bounds.reach, allowed)
            size = min(most, rung(min(max(wanted, done + 1), _FASTEST_GROWTH * done)))
            report(done, size)
    if not converged and done >= ceiling:
        warn(
            f"the interval is still wider than epsilon after {done:,} samples: the value is near "
            "zero or the weights have a very long tail"
        )
    return estimate_of(bounds, options, sampler.method, done, meter.queries, converged)


def _extend(sampler: Sampler, size: int) -> bool:
    """Grow the sample, and say whether the queries lasted."""
    try:
        sampler.extend(rung(min(size, sampler.population)))
    except OutOfQueries:
        return False
    return True


def _growth_needed(reach: float, allowed: float) -> float:
    """By what factor the sample must grow for its interval to shrink from ``reach``."""
    if allowed <= 0 or not math.isfinite(reach):
        return _FASTEST_GROWTH
    return min(reach / allowed, 1e6) ** _SIZE_PER_WIDTH_POWER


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
            return _exact_estimate(sampler, *sampler.census())
    return None


def _exact_estimate(sampler: Sampler, value: float, method: str) -> Estimate:
    return exact_estimate(value, sampler.meter.queries, method, sampler.samples)
