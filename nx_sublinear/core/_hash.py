"""Random bits that are hashed from an index, so that no result depends on the number of threads."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..support.jit import compiled_body, inlined


def _wrapping_product(a: int, b: int) -> int:
    return (a * b) & 0x7FFFFFFFFFFFFFFF


@compiled_body(_wrapping_product, forceinline=True)
def _unsigned_product(a: int, b: int) -> Any:
    # The compiler may assume that signed products never overflow, and drop the mask.
    return np.int64((np.uint64(a) * np.uint64(b)) & np.uint64(0x7FFFFFFFFFFFFFFF))


@inlined
def scramble(x: int, salt: int) -> int:
    """Hash to 63 bits, one-to-one for a given salt, alike in Python and in compiled code.

    Stored sketches depend on it, so it must never change.
    """
    x = _wrapping_product(_wrapping_product(x, 0x1E3779B97F4A7C15) ^ salt, 0x2545F4914F6CDD1D)
    x = _wrapping_product(x ^ (x >> 30), 0x3F58476D1CE4E5B9)
    x = _wrapping_product(x ^ (x >> 27), 0x14D049BB133111EB)
    return x ^ (x >> 31)


def scramble_all(values: Any, salt: int) -> np.ndarray:
    """``scramble`` for an array of int64, whose products wrap around by themselves."""
    return np.asarray(scramble(values, salt))


@inlined
def uniform(bits: int) -> float:
    """A number in [0, 1) from the high bits of a ``scramble``."""
    return (bits >> 10) / 2.0**53
