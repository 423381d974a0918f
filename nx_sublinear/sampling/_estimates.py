"""Building an ``Estimate`` from an interval, or from an exact value."""

from __future__ import annotations

from ..core import Estimate, Queries
from ._intervals import Bounds
from ._options import Accuracy


def estimate_of(
    bounds: Bounds,
    accuracy: Accuracy,
    method: str,
    samples: int,
    queries: Queries,
    converged: bool | None = None,
    assumed_range: tuple[float, float] | None = None,
) -> Estimate:
    if converged is None:
        converged = bounds.reach <= accuracy.epsilon * abs(bounds.value)
    return Estimate(
        bounds.value,
        interval=(bounds.low, bounds.high),
        confidence=accuracy.confidence,
        exact=False,
        converged=converged,
        method=method,
        samples=samples,
        queries=queries,
        assumed_range=assumed_range,
    )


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


def with_subject(estimate: Estimate, subject: str | None) -> Estimate:
    return Estimate(estimate, **{**vars(estimate), "subject": subject})
