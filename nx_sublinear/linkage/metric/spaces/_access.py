"""How a kernel measures. The compiled body is in ``_native``."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

CALLBACK, EUCLIDEAN, NORMALISED, SPHERE, CITYBLOCK, CHEBYSHEV = range(6)


class CallbackFailed(Exception):
    """Ends a kernel whose call back into Python has raised."""


class NativePoints(NamedTuple):
    """What compiled code needs to measure by itself."""

    formula: int
    #: The address of C-ordered points, or of the ``Callback``.
    address: int
    single_precision: bool = False
    #: The address of (offset, scale) for each point, under ``NORMALISED``.
    normalisers: int = 0
    #: A power of two that brings coordinates near 1, so that their squares stay in range.
    unit: float = 1.0
    dimension: int = 1


def measure(space: Any, v: int, count: int, ids: np.ndarray, lengths: np.ndarray) -> None:
    """For kernels: write the lengths from ``v`` to ``ids[:count]`` into ``lengths``."""
    lengths[:count] = space.scan(v, ids[:count])
