"""Watching a metric that is only assumed to obey the triangle inequality."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...support.checks import warn
from ...support.jit import inlined
from .spaces import Space

#: Rounding may break the inequality by this share, and every bound leaves as much room.
SLACK = 1e-6
_SPOT_CHECK_POINTS, _SPOT_CHECK_ROWS = 24, 12


class NotAMetric(Exception):
    """The signal that three points, its arguments, break the triangle inequality."""


@inlined
def breaks_triangle(a: Any, b: Any, c: Any, noise: float) -> Any:
    half = ((a + b + c) * (1 + SLACK) + 3 * noise) / 2
    return (a > half) | (b > half) | (c > half)


def spot_check(space: Space, rng: np.random.Generator) -> None:
    """Test triangles at random, before anything relies on the inequality."""
    if space.is_metric is not None:
        return
    try:
        _check_among_few(space, rng)
        _check_shortcuts(space)
    except NotAMetric as evidence:
        distrust(space, evidence)


def _check_among_few(space: Space, rng: np.random.Generator) -> None:
    size = min(space.n, _SPOT_CHECK_POINTS)
    if size**2 > space.remaining / 4:
        return
    points = rng.choice(space.n, size, replace=False)
    lengths = np.zeros((size, size))
    for i in range(size):
        lengths[i, :i] = lengths[:i, i] = space.scan(points[i], points[:i])
    broken = breaks_triangle(
        lengths[:, :, None], lengths[:, None, :], lengths[None, :, :], space.noise
    )
    if broken.any():
        raise NotAMetric(*points[np.argwhere(broken)[0]])


def _check_shortcuts(space: Space) -> None:
    """Test every point as a way between two random ones.

    One point that is close to many others changes the whole tree. Pruning would skip it, and a few
    random points would not include it.
    """
    n = space.n
    if n <= _SPOT_CHECK_POINTS:
        return
    count = int(min(_SPOT_CHECK_ROWS, space.remaining / 4 / n))
    nearest, reach = np.zeros(n, np.int64), np.full(n, np.inf)
    for v in np.random.default_rng(0).choice(n, count, replace=False):
        lengths = np.insert(space.scan(v, np.delete(np.arange(n), v)), v, 0)
        broken = breaks_triangle(lengths, reach, lengths[nearest], space.noise)
        if broken.any():
            raise NotAMetric(v, broken.argmax(), nearest[broken.argmax()])
        nearest[lengths < reach], reach = v, np.minimum(lengths, reach)


def distrust(space: Space, evidence: NotAMetric) -> None:
    space.is_metric = False
    names = ", ".join(repr(space.name(int(v))) for v in evidence.args)
    warn(
        f"the points {names} break the triangle inequality; the result does not rely on it, "
        "and so takes more distances"
    )
