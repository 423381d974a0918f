"""Watching a metric that is only assumed to obey the triangle inequality."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..jit import inlined
from ..spaces import Space

#: Rounding may break the inequality by this share, and every bound leaves as much room.
SLACK = 1e-6
_SPOT_CHECK_POINTS = 24


class NotAMetric(Exception):
    """Its arguments are three points that break the triangle inequality."""


@inlined
def breaks_triangle(a: Any, b: Any, c: Any) -> Any:
    return 2 * np.maximum(np.maximum(a, b), c) > (a + b + c) * (1 + SLACK)


def spot_check(space: Space, rng: np.random.Generator) -> None:
    """Test all triangles among a few random points."""
    size = min(space.n, _SPOT_CHECK_POINTS)
    if space.is_metric is not None or size**2 > space.remaining / 4:
        return
    points = rng.choice(space.n, size, replace=False)
    lengths = np.zeros((size, size))
    for i in range(size):
        lengths[i, :i] = lengths[:i, i] = space.scan(points[i], points[:i])
    broken = breaks_triangle(lengths[:, :, None], lengths[:, None, :], lengths[None, :, :])
    if broken.any():
        distrust(space, NotAMetric(*points[np.argwhere(broken)[0]]))


def distrust(space: Space, evidence: NotAMetric) -> None:
    space.is_metric = False
    names = ", ".join(repr(space.name(int(v))) for v in evidence.args)
    warnings.warn(
        f"the points {names} break the triangle inequality; the result does not rely on it, "
        "and so takes more distances",
        RuntimeWarning,
        stacklevel=2,
    )
