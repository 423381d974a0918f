"""Distance matrices."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..sources import SYMMETRY_TOLERANCE
from ._space import Space
from ._vectors import real_array

_MIRRORS_PER_SCAN = 32
# Rounding is judged against a typical distance, from this many.
_ENTRIES_FOR_SCALE = 61


class Precomputed(Space):
    """A square matrix, or a condensed one as ``scipy.spatial.distance.pdist`` makes."""

    def __init__(self, X: Any, limit: float) -> None:
        self._matrix = matrix = real_array(X)
        n = len(matrix) if matrix.ndim == 2 else (1 + math.isqrt(1 + 8 * matrix.size)) // 2
        if matrix.dtype.kind not in "biuf" or matrix.shape not in ((n, n), (n * (n - 1) // 2,)):
            raise ValueError(
                "metric='precomputed' needs a square matrix of real numbers or a condensed one of "
                f"length n(n - 1)/2, not {matrix.dtype} of shape {matrix.shape}"
            )
        super().__init__(n, limit)
        count = int(min(_ENTRIES_FOR_SCALE, matrix.size, self.remaining / 16))
        self.pairs += count
        places = np.linspace(0, matrix.size - 1, count + 2).astype(int)[1:-1]
        some = matrix.flat[places].astype(float)
        some = some[(some > 0) & (some < math.inf)]
        self.noise = SYMMETRY_TOLERANCE * float(np.quantile(some, 0.75)) if len(some) else 0.0

    def _rounded(self, lengths: np.ndarray) -> np.ndarray:
        lengths = lengths.astype(float)
        lengths[(lengths < 0) & (lengths >= -self.noise)] = 0
        return lengths

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        self.distances += len(others)
        if self._matrix.ndim == 1:
            low, high = np.minimum(v, others), np.maximum(v, others)
            return self._rounded(self._matrix[low * (2 * self.n - low - 3) // 2 + high - 1])
        lengths = self._rounded(self._matrix[v, others])
        # A whole column is slow to read, so only a few entries are compared with their mirrors.
        step = -(-len(others) // _MIRRORS_PER_SCAN)
        some, ours = others[::step], lengths[::step]
        if len(some) <= self.remaining:
            self.pairs += len(some)
            mirrors = self._matrix[some, v]
            differ = ~np.isclose(mirrors, ours, SYMMETRY_TOLERANCE, self.noise) & (ours >= 0)
            if differ.any():
                u = some[differ.argmax()]
                raise ValueError(
                    f"the distance matrix is not symmetric at ({v}, {u}): pass D + D.T if it holds "
                    "one triangle, and np.minimum(D, D.T) if the shorter way counts"
                )
        return lengths
