"""What a clustering costs. Every route adds up its cost here.

A clustering pays the size of each weight whose sign it overrules, and the ``repulsion`` for each
pair without an edge that shares a cluster.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np


def is_overruled(weight: Any, is_inside: Any) -> Any:
    """Whether a positive pair is parted, or any other shares a cluster. It takes arrays too."""
    return is_inside != (weight > 0)


class Bill:
    """A cost, or a change of one, that is added up without rounding."""

    def __init__(self) -> None:
        #: The pairs without an edge that share a cluster.
        self._absent = 0
        self._terms: list[float] = []
        self._arrays: list[np.ndarray] = []

    def add_edges(self, weights: np.ndarray, is_inside: np.ndarray) -> None:
        sizes = np.abs(weights[is_overruled(weights, is_inside)], dtype=float)
        if len(sizes) and sizes.min() == sizes.max() == 1:  # As when only signs count.
            self._terms.append(float(len(sizes)))
        else:
            self._arrays.append(sizes)
        self._absent -= int(np.count_nonzero(is_inside))

    def add_edge(self, weight: float, is_inside: bool, times: int = 1) -> None:
        """Count one edge, or with ``times=-1`` take it back."""
        if is_overruled(weight, is_inside):
            self._terms.append(times * abs(weight))
        self._absent -= times * is_inside

    def add_clusters(self, sizes: np.ndarray) -> None:
        self._absent += int((sizes * (sizes - 1) // 2).sum())

    def resize(self, old: int, new: int) -> None:
        """Count a cluster's change of size."""
        self._absent += math.comb(new, 2) - math.comb(old, 2)

    def add_bills(self, bills: Iterable[Bill]) -> None:
        for bill in bills:
            self._absent += bill._absent  # noqa: SLF001
            self._terms += bill._all_terms()  # noqa: SLF001

    def condense(self) -> None:
        """Replace the terms by a few floats of the same sum, unless that overflows."""
        if (parts := self._parts()) is not None:
            self._terms, self._arrays = parts, []

    def rounded(self, repulsion: float) -> float:
        """Return the total, rounded once, so that a better clustering never seems to cost more."""
        bits = range(self._absent.bit_length())
        absent = [repulsion * 2**i for i in bits if self._absent >> i & 1]
        try:
            return math.fsum(chain(self._all_terms(), absent))
        except OverflowError:
            return math.inf

    def exact(self, repulsion: float) -> Fraction:
        terms = self._all_terms() if (parts := self._parts()) is None else parts
        return sum(map(Fraction, terms), self._absent * Fraction(repulsion))

    def _all_terms(self) -> Iterator[float]:
        arrays: list[Sequence[Any]] = [array.data for array in self._arrays]
        return chain(self._terms, *arrays)

    def _parts(self) -> list[float] | None:
        """Each pass of ``fsum`` finds what the earlier ones have rounded away."""
        parts: list[float] = []
        try:
            while rest := math.fsum(chain(self._all_terms(), (-part for part in parts))):
                parts.append(rest)
        except OverflowError:
            return None
        return parts
