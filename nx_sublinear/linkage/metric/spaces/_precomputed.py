"""Dense matrices of distances."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._distances import ENTRIES_FOR_SCALE, MANY_ZEROS, DistanceRule
from ._space import Space
from ._vectors import real_array

_MIRRORS_PER_SCAN = 32
# This many pairs at distance 0 are tested for being copies of one point.
_ZEROS_TESTED = 4


class Precomputed(Space):
    """A square matrix, or a condensed one as ``scipy.spatial.distance.pdist`` makes.

    With ``are_similarities``, the diagonal may hold anything, and inf is an error.
    """

    def __init__(self, X: Any, limit: float, are_similarities: bool = False) -> None:
        self._matrix = matrix = real_array(X)
        n = len(matrix) if matrix.ndim == 2 else (1 + math.isqrt(1 + 8 * matrix.size)) // 2
        if matrix.dtype.kind not in "biuf" or matrix.shape not in ((n, n), (n * (n - 1) // 2,)):
            raise ValueError(
                "metric='precomputed' needs a square matrix of real numbers or a condensed one of "
                f"length n(n - 1)/2, not {matrix.dtype} of shape {matrix.shape}"
            )
        super().__init__(n, limit)
        self.may_lack_pairs = not are_similarities
        rng, count = np.random.default_rng(0), self._spare(min(ENTRIES_FOR_SCALE, n * (n - 1)))
        u = rng.integers(max(n, 1), size=count)
        v = (u + rng.integers(1, max(n, 2), count)) % max(n, 1)
        self.rule = DistanceRule(sample := self._peek(u, v))
        self.noise = self.rule.noise
        if are_similarities:
            return
        if matrix.ndim == 2:
            points = np.arange(self._spare(n))
            self.rule.check_diagonal(points, self._peek(points, points))
        if self._spare(n) == n and np.count_nonzero(sample == 0) > MANY_ZEROS * count / 2:
            self._check_zeros(u[sample == 0], v[sample == 0])

    def _spare(self, wanted: int) -> int:
        """Return how many of the ``wanted`` entries a check may read under ``max_queries``."""
        return int(min(wanted, self.remaining / 16))

    def _peek(self, u: Any, v: Any) -> np.ndarray:
        """Return entries that only a check needs, and count them."""
        values = self._entries(u, v).astype(float)
        self.pairs += values.size
        return values

    def _entries(self, u: Any, v: Any) -> np.ndarray:
        if self._matrix.ndim == 2:
            return self._matrix[u, v]
        low, high = np.minimum(u, v), np.maximum(u, v)
        return np.where(u == v, 0, self._matrix[low * (2 * self.n - low - 3) // 2 + high - 1])

    def _check_zeros(self, ends: np.ndarray, other_ends: np.ndarray) -> None:
        points = np.arange(self.n)
        for u, v in zip(ends[:_ZEROS_TESTED], other_ends):
            row, other = self._peek(u, points), self._peek(v, points)
            self.rule.check_mirrors(u, v, row[[v]], other[[u]])
            if min(np.count_nonzero(x == 0) for x in (row, other)) > 2 + MANY_ZEROS * self.n:
                self.rule.check_copies(u, v, row, other)

    def between(self, u: Any, v: Any) -> np.ndarray:
        """Return the checked distances of these pairs."""
        return self._checked(u, v, self._entries(u, v))

    def block(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the checked block of a square matrix. ``columns`` must be sorted."""
        values = self._matrix[rows]
        values = values if len(columns) == self.n else values.take(columns, axis=1)
        values[rows[:, None] == columns] = 0
        return self._checked(rows[:, None], columns, values)

    def _checked(self, u: Any, v: Any, values: np.ndarray) -> np.ndarray:
        """Apply the rule to the entries at (u, v). Where one is inf, that at (v, u) counts."""
        values = self.rule.checked(u, v, values)
        if values.max(initial=0) == math.inf and self._matrix.ndim == 2:
            self.afford(values.size + int(np.count_nonzero(gaps := values == math.inf)))
            u, v = (np.broadcast_to(ends, gaps.shape)[gaps] for ends in (u, v))
            values[gaps] = self.rule.checked(v, u, self._peek(v, u))
        return values

    def check_mirrors(self, u: Any, v: Any, values: np.ndarray) -> None:
        """Raise unless these distances of the pairs (u, v) also stand at (v, u)."""
        if self._matrix.ndim == 2 and len(values) <= self.remaining:
            self.rule.check_mirrors(u, v, values, self._peek(v, u))

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        lengths = self.between(v, others).astype(float, copy=False)
        self.distances += len(others)
        # A whole column is slow to read, so only a few entries are compared with their mirrors.
        step = -(-len(others) // _MIRRORS_PER_SCAN)
        self.check_mirrors(v, others[::step], lengths[::step])
        return lengths
