"""A cost, or a change of one, that is added up without rounding."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain


class Bill:
    """Overruled weights, and a count of the pairs without a score that share a cluster."""

    def __init__(self) -> None:
        self.absent = 0
        self._terms: list[float] = []

    def add_pair(self, weight: float, is_inside: bool, times: int = 1) -> None:
        """Count a scored pair, or with ``times=-1`` take it back."""
        if is_inside != (weight > 0):
            self._terms.append(times * abs(weight))
        self.absent -= times * is_inside

    def resize(self, old: int, new: int) -> None:
        """Count a cluster's change of size."""
        self.absent += math.comb(new, 2) - math.comb(old, 2)

    def total(self, missing: float) -> Fraction:
        return exact_sum(self._terms) - self.absent * Fraction(missing)


def exact_sum(terms: Sequence[float]) -> Fraction:
    """Add up floats. Each pass of ``fsum`` finds what the earlier ones have rounded away."""
    taken: list[float] = []
    try:
        while rest := math.fsum(chain(terms, taken)):
            taken.append(-rest)
    except OverflowError:
        return sum(map(Fraction, terms), Fraction())
    return -sum(map(Fraction, taken), Fraction())
