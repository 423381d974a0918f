"""Distance matrices."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..oracles import SYMMETRY_TOLERANCE
from ._space import Space

_MIRRORS_PER_SCAN = 32


class Precomputed(Space):
    """A square matrix, or a condensed one as ``scipy.spatial.distance.pdist`` makes."""

    def __init__(self, X: Any, limit: float) -> None:
        self._matrix = matrix = np.asarray(X)
        n = len(matrix) if matrix.ndim == 2 else (1 + math.isqrt(1 + 8 * matrix.size)) // 2
        if matrix.dtype.kind not in "biuf" or matrix.shape not in ((n, n), (n * (n - 1) // 2,)):
            raise ValueError(
                "metric='precomputed' needs a square matrix of real numbers or a condensed one of "
                f"length n(n - 1)/2, not {matrix.dtype} of shape {matrix.shape}"
            )
        super().__init__(n, limit)

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        self.distances += len(others)
        if self._matrix.ndim == 1:
            low, high = np.minimum(v, others), np.maximum(v, others)
            return self._matrix[low * (2 * self.n - low - 3) // 2 + high - 1].astype(float)
        lengths = self._matrix[v, others].astype(float)
        # A whole column is slow to read, so only a few entries are compared with their mirrors.
        step = -(-len(others) // _MIRRORS_PER_SCAN)
        some, ours = others[::step], lengths[::step]
        if len(some) <= self.remaining:
            self.pairs += len(some)
            mirrors = self._matrix[some, v]
            differ = ~np.isclose(mirrors, ours, SYMMETRY_TOLERANCE, 0) & (ours >= 0)
            if differ.any():
                u = some[differ.argmax()]
                raise ValueError(
                    f"the distance matrix is not symmetric at ({v}, {u}): pass D + D.T if it holds "
                    "one triangle, and otherwise (D + D.T) / 2"
                )
        return lengths
