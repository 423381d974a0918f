"""The rows of a fit in lists, for finding the neighbours of new rows under the Euclidean distance.

Two levels of k-means deal the rows into *cells*, and each cell into lists. Every product is taken
in float64 around the centre in hand, so that far groups and wide columns keep their digits.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nx_sublinear.core import smallest, stable_order
from nx_sublinear.support.process import thread_map

from ._rows import chunks

_ROWS_PER_LIST, _FEWEST_CELLS = 400, 8
# A new row is compared with the rows of this many lists, or of three for each dimension.
_PROBES = 20
# k-means trains on this many rows for each centre, for this many iterations.
_TRAINING_ROWS, _TRAINING_STEPS = 40, 5


class Lists(NamedTuple):
    """The lists. All centres are of the rows times ``scale``. Pickles hold these fields."""

    scale: float
    origin: np.ndarray
    #: The centres of the cells, and those of each cell's lists.
    cells: np.ndarray
    centres: list[np.ndarray]
    #: The rows in the order of their lists, and where each list starts.
    order: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, X: np.ndarray, scale: float, seed: int) -> Lists:
        rng, n = np.random.default_rng(seed), len(X)
        origin = np.quantile(X[:: 1 + n // 1000], 0.5, axis=0, method="lower").astype(float) * scale
        count = max(math.isqrt(n // _ROWS_PER_LIST), _FEWEST_CELLS)
        cells, homes = _k_means(X, np.arange(n), scale, origin, count, rng)
        members = _members(homes, len(cells))

        def divide(cell: int) -> tuple[np.ndarray, list[np.ndarray]]:
            rows, rng = members[cell], np.random.default_rng([seed, cell])
            centres, homes = _k_means(
                X, rows, scale, cells[cell], -(-len(rows) // _ROWS_PER_LIST), rng
            )
            return centres, [rows[x] for x in _members(homes, len(centres))]

        centres, lists = zip(*thread_map(divide, range(len(cells))))
        flat = [rows for cell in lists for rows in cell]
        starts = np.cumsum([0, *map(len, flat)])
        return cls(
            scale, origin, cells, list(centres), np.concatenate(flat).astype(np.int32), starts
        )

    def closest(self, X: np.ndarray, new: np.ndarray, k: int) -> np.ndarray:
        """Return up to k close rows of X for each new row, and -1 in the places left over."""
        new = new.astype(float) * self.scale
        probes, centres = self._probes(new), np.concatenate(self.centres)
        found, squares = np.full((probes.size, k), -1, np.int32), np.full((probes.size, k), np.inf)

        def search(task: tuple[int, np.ndarray]) -> None:
            place, slots = task
            rows = self.order[self.starts[place] : self.starts[place + 1]]
            own = X[rows].astype(float) * self.scale
            near, values = _closest(new[slots // probes.shape[1]], own, centres[place], k)
            found[slots, : near.shape[1]], squares[slots, : near.shape[1]] = rows[near], values

        tasks = enumerate(_members(probes.ravel() + 1, len(centres) + 1)[1:])
        thread_map(search, [task for task in tasks if len(task[1])])
        best = smallest(squares.reshape(len(new), -1), np.zeros(k * probes.shape[1]), k)[0]
        return np.take_along_axis(found.reshape(len(new), -1), best, axis=1)

    def _probes(self, new: np.ndarray) -> np.ndarray:
        """Return the nearest lists of each row. One is the list that a fit would put it in."""
        count = min(_PROBES, 3 * new.shape[1])
        homes = _closest(new, self.cells, self.origin, 1)[0][:, 0]
        firsts, found, squares = np.cumsum([0, *map(len, self.centres)]), [], []
        for cell, centres in enumerate(self.centres):
            near, values = _closest(new, centres, self.cells[cell], count)
            values[homes == cell, 0] = -np.inf
            found.append(firsts[cell] + near)
            squares.append(values)
        values = np.concatenate(squares, axis=1)
        best = smallest(values, np.zeros(values.shape[1]), count)[0]
        return np.take_along_axis(np.concatenate(found, axis=1), best, axis=1)


def _closest(
    rows: np.ndarray, others: np.ndarray, origin: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of the k ``others`` that are closest to each row, and squared distances."""
    rows, others = rows - origin, others - origin
    with np.errstate(over="ignore", invalid="ignore"):
        norms = np.einsum("ij,ij->i", others, others)
        found, values = smallest(rows @ (-2 * others.T), norms, k)
        return found, values + np.einsum("ij,ij->i", rows, rows)[:, None]


def _k_means(
    X: np.ndarray,
    rows: np.ndarray,
    scale: float,
    origin: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return at most ``count`` centres that each attract one of these rows, and each row's."""
    sample = (
        X[rng.choice(rows, min(_TRAINING_ROWS * count, len(rows)), replace=False)].astype(float)
        * scale
    )
    centres = sample[:count]
    for _ in range(_TRAINING_STEPS):
        homes = np.unique(_closest(sample, centres, origin, 1)[0][:, 0], return_inverse=True)[1]
        means = sparse.csr_array((1 / np.bincount(homes)[homes], (homes, np.arange(len(homes)))))
        centres = origin + means @ (sample - origin)

    def assign(part: slice) -> np.ndarray:
        return _closest(np.multiply(X[rows[part]], scale, dtype=float), centres, origin, 1)[0][:, 0]

    homes = np.concatenate(thread_map(assign, chunks(len(rows), X)))
    is_used = np.bincount(homes, minlength=len(centres)) > 0
    return centres[is_used], (is_used.cumsum() - 1)[homes]


def _members(homes: np.ndarray, count: int) -> list[np.ndarray]:
    order, limits = stable_order(homes), np.append(0, np.bincount(homes, minlength=count).cumsum())
    return [order[start:stop] for start, stop in pairwise(limits.tolist())]
