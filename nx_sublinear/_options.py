"""The keywords that every estimator shares, checked once."""

from __future__ import annotations

import math
import random
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

Seed: TypeAlias = (
    "int | np.integer[Any] | np.random.Generator | np.random.RandomState | random.Random | None"
)


class Options:
    """Checked keywords of one call. ``named`` lists the function's methods from papers."""

    def __init__(
        self,
        epsilon: float,
        confidence: float,
        max_queries: int | None,
        method: str,
        seed: Seed,
        progress: bool,
        backend: str | None,
        *,
        named: tuple[str, ...] = (),
    ) -> None:
        self.epsilon = check_fraction("epsilon", epsilon)
        self.confidence = check_fraction("confidence", confidence)
        self.max_queries = (
            math.inf if max_queries is None else check_count("max_queries", max_queries)
        )
        check_choice("method", method, ("auto", "sample", "exact", *named))
        self.use_networkx = backend == "networkx"
        self.method = "exact" if self.use_networkx else method
        self.rng = generator(seed)
        self.progress = progress


def check_fraction(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number in the open interval (0, 1), not {value!r}")
    return float(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return ``value`` as an int. Whole floats pass, since people write 1e6."""
    whole = isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or value < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def check_choice(name: str, value: Any, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def generator(seed: Seed) -> np.random.Generator:
    """Turn any accepted seed into a generator. One that has state is advanced."""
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
