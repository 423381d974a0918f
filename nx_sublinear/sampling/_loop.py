"""The sample-until-accurate loop that every estimator runs."""

from __future__ import annotations

import math
from contextlib import suppress

from ..core import Estimate
from ..inputs.access import OutOfQueries
from ..support.checks import warn
from ._estimates import estimate_of, exact_estimate
from ._ladder import MOST_SAMPLES, rung
from ._progress import progress_bar
from ._sampler import FASTEST_GROWTH, Sampler

# Sampling gives up at the larger of the first number and the second divided by epsilon squared.
_SAMPLE_LIMIT, _SAMPLE_LIMIT_TIMES_EPSILON_SQUARED = 2**20, 400


def sample_until_accurate(sampler: Sampler) -> Estimate:
    """Grow the sample until its interval is narrow, the queries run out, or exact is cheaper."""
    options, meter = sampler.options, sampler.meter
    if sampler.must_be_exact():
        return _exact_estimate(sampler, sampler.exact(), options.method)
    sample_limit = max(_SAMPLE_LIMIT, _SAMPLE_LIMIT_TIMES_EPSILON_SQUARED / options.epsilon**2)
    ceiling = min(MOST_SAMPLES, rung(sample_limit))
    most = rung(min(ceiling, sampler.most_size()))
    size = rung(min(sampler.first_size(), MOST_SAMPLES))
    wanted: float = size
    with progress_bar(options.progress, "samples") as report:
        while True:
            if (whole := _whole_answer(sampler, size, wanted)) is not None:
                return whole
            complete = _extend(sampler, size)
            bounds, done = sampler.bounds(), sampler.samples
            converged = complete and bounds.reach <= sampler.allowed_error(bounds)
            if converged or not complete or meter.remaining <= 0 or done >= most:
                report(done, done)
                break
            wanted = sampler.size_needed(bounds)
            size = min(most, rung(min(max(wanted, done + 1), FASTEST_GROWTH * done)))
            report(done, size)
    if not converged and done >= ceiling:
        warn(
            f"the interval is still wider than epsilon after {done:,} samples: the value is near "
            "zero or the weights have a very long tail"
        )
    assumed = sampler.assumed_range()
    return estimate_of(bounds, options, sampler.method, done, meter.queries, converged, assumed)


def _extend(sampler: Sampler, size: int) -> bool:
    """Grow the sample, and return False if ``max_queries`` ran out on the way."""
    try:
        sampler.extend(rung(min(size, sampler.population)))
    except OutOfQueries:
        return False
    return True


def _whole_answer(sampler: Sampler, size: int, wanted: float) -> Estimate | None:
    """Return the true value if it is time to stop sampling and ``max_queries`` allows, or None.

    It comes from the exact routine, or from a census, which runs the sampler on every item.
    """
    meter = sampler.meter
    hand_over = sampler.options.method in ("auto", "scan") and (
        size >= sampler.population or sampler.exact_is_cheaper(wanted)
    )
    if hand_over and sampler.exact_queries() <= meter.remaining:
        with suppress(OutOfQueries):
            # The scan ends with an exact forest, so a call that asked for "scan" reports that
            # method.
            method = "scan" if sampler.options.method == "scan" else "exact"
            return _exact_estimate(sampler, sampler.exact(), method)
    # A census may run out of queries, so under a cap there must be a sample to fall back on.
    if size >= sampler.population and (
        meter.limit == math.inf or sampler.samples >= sampler.population
    ):
        with suppress(OutOfQueries):
            return _exact_estimate(sampler, *sampler.census())
    return None


def _exact_estimate(sampler: Sampler, value: float, method: str) -> Estimate:
    return exact_estimate(value, sampler.meter.queries, method, sampler.samples)
