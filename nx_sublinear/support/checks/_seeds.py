"""The forms of the ``seed`` keyword."""

from __future__ import annotations

import random
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

Seed: TypeAlias = (
    "int | np.integer[Any] | np.random.Generator | np.random.RandomState | random.Random | None"
)


def generator(seed: Seed) -> np.random.Generator:
    """Turn any accepted seed into a NumPy generator. A generator passed as seed is advanced."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    if isinstance(seed, np.random.RandomState):
        return np.random.default_rng(seed.randint(2**31, size=4))
    if isinstance(seed, random.Random):
        return np.random.default_rng(seed.getrandbits(128))
    if isinstance(seed, Integral):
        return np.random.default_rng(int(seed) if seed >= 0 else [-int(seed), 1])
    raise ValueError(
        "seed must be None, an integer, a NumPy Generator or RandomState, or a random.Random, "
        f"not {seed!r}"
    )
