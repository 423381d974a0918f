"""Squared Euclidean distances from products of matrices, and how far they can be trusted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import row_norms

from nx_sublinear.core import smallest
from nx_sublinear.support.process import thread_map

from ._rows import chunks, dense_row, steps

#: BLAS has threads of its own. A few of ours keep the cores busy between its products.
MOST_THREADS = 4
# One product computes this many distances.
_MOST_PAIRS = 2**19
_TILE_ROWS, _TILE_COLUMNS, _WIDEST_TILE = 32, 64, 128
# By the bytes of a float: a squared distance is trusted if it is this share of the squared norm.
# Rounding then moves it by less than 1% in float32, and 0.05% in float64.
_TRUSTED_SHARES = {4: 2.0**-10, 8: 2.0**-30}
# Coordinates are scaled to below this power of two, so that float32 holds sums of their squares.
# A square below the floor may have underflowed.
_TOP, _FLOOR = 40, 2.0**-100


class Query(NamedTuple):
    """The rows whose neighbours are wanted, and the rows to look among, which include them.

    Both are in rising order.
    """

    own: np.ndarray
    candidates: np.ndarray


class Frame(NamedTuple):
    """Some rows, moved to an origin and scaled, and their squared norms."""

    rows: Any
    norms: np.ndarray

    @classmethod
    def around(cls, origin: np.ndarray, X: Any, dtype: Any) -> Frame:
        """Build the frame of X. Both are halved first, so that no difference overflows."""
        if sparse.issparse(X):
            shifts = sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(origin[None] / 2)
            rows = X.astype(float) / 2 - shifts
            rows.data *= _scale(abs(rows.data).max(initial=0))
            return cls(rows, row_norms(rows, squared=True))
        rows, half = np.empty(X.shape, dtype), origin.astype(np.result_type(X, dtype)) / 2
        scale = _scale(np.maximum(X.max(axis=0) / 2 - half, half - X.min(axis=0) / 2).max())
        for part in chunks(len(X), X):
            np.multiply(X[part] / 2 - half, scale, out=rows[part])
        return cls.rounded(rows)

    @classmethod
    def rounded(cls, rows: np.ndarray) -> Frame:
        """Round dense rows in place, to half the digits of their norms.

        Every sum in a product of two such rows is exact. So the result does not depend on the order
        of the sums, which BLAS chooses by its number of threads.
        """
        digits = np.finfo(rows.dtype).nmant
        exponents = np.frexp(1.05 * row_norms(rows))[1] - (digits + 1) // 2
        large = np.ldexp(rows.dtype.type(1.5), exponents + digits)[:, None]
        rows += large  # A float of that size has no finer digits.
        rows -= large
        return cls(rows, row_norms(rows, squared=True))

    def take(self, places: np.ndarray) -> Frame:
        return Frame(self.rows.take(places, axis=0), self.norms[places])

    def least_trusted(self, places: Any) -> np.ndarray:
        """Return, for each of these rows, the least squared distance that rounding leaves whole."""
        share = _TRUSTED_SHARES[self.norms.itemsize]
        if not sparse.issparse(self.rows):  # The rounding of the columns adds up.
            share += min(4 * self.rows.shape[1] * float(np.finfo(self.norms.dtype).eps), 1 / 32)
        return share * self.norms[places] + _FLOOR

    def closest(self, others: Frame, places: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the places of the k ``others`` closest to these rows, and squared distances."""
        k = min(k, len(others.norms))
        found, squares = np.empty((len(places), k), np.int32), np.empty((len(places), k), "f4")
        products, norms = others.multiplier()

        def compare(part: slice) -> None:
            found[part], values = smallest(products(-2 * self.rows[places[part]]), norms, k)
            squares[part] = (values + self.norms[places[part], None]).clip(0)

        step = _TILE_ROWS * (1 + _MOST_PAIRS // (_TILE_ROWS * len(norms)))
        thread_map(compare, steps(len(places), step), per_thread=2, most=MOST_THREADS)
        return found, squares

    def multiplier(self) -> tuple[Callable[[Any], np.ndarray], np.ndarray]:
        """Return a function from other rows to their products with these, and these rows' norms.

        Narrow rows are multiplied in tiles, which BLAS leaves to the calling thread. Its own
        threads would gain little, and keep spinning while ours work. Padding has an infinite norm.
        """
        if sparse.issparse(self.rows):
            columns = self.rows.T.tocsr()
            return lambda rows: (rows @ columns).toarray(), self.norms
        if self.rows.shape[1] > _WIDEST_TILE:
            return lambda rows: rows @ self.rows.T, self.norms
        tiles = _tiled(self.rows, _TILE_COLUMNS).swapaxes(1, 2).copy()
        norms = np.full(len(tiles) * _TILE_COLUMNS, np.inf, self.norms.dtype)
        norms[: len(self.norms)] = self.norms

        def products(rows: np.ndarray) -> np.ndarray:
            own = _tiled(rows, _TILE_ROWS)
            found = np.empty((len(own), _TILE_ROWS, len(tiles), _TILE_COLUMNS), rows.dtype)
            np.matmul(own[:, None], tiles, out=found.swapaxes(1, 2))
            return found.reshape(-1, len(norms))[: len(rows)]

        return products, norms

    def balls(self, places: np.ndarray) -> Iterator[Query]:
        """Cover these rows, whose neighbours lie closer than is trusted, by small balls.

        A ball's radius is an eighth of its distance from the origin. Its candidates reach further
        by twice the least trusted distance, so they include those neighbours.
        """
        while len(places):
            first = places[0]
            squares = self.rows @ (-2 * dense_row(self.rows, first))
            squares += self.norms + self.norms[first]
            radius = (self.norms[first] / 64 + _FLOOR) ** 0.5
            reach = radius + 2 * self.least_trusted(first) ** 0.5
            is_inside = squares[places] <= radius**2
            yield Query(places[is_inside], np.flatnonzero(squares <= reach**2))
            places = places[~is_inside]


def _tiled(rows: np.ndarray, size: int) -> np.ndarray:
    """Stack the rows in blocks of this size. The last row fills up the last block."""
    count = -(-len(rows) // size)
    return rows.take(np.arange(count * size).reshape(count, size), axis=0, mode="clip")


def _scale(largest: float) -> np.float64:
    return np.ldexp(1.0, min(_TOP - np.frexp(largest)[1], 1000))
