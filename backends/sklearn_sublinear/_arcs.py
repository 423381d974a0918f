"""The lists of neighbours that every search gives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

# Groups of fewer columns save no time in the choice of the smallest values.
_LEAST_GROUP = 6


class Arcs(NamedTuple):
    """From each point to its neighbours, the nearest first. No point is its own neighbour."""

    #: The arcs of point v are ``starts[v]`` to ``starts[v + 1]``.
    starts: np.ndarray
    targets: np.ndarray
    #: Each point may have a unit of its own.
    distances: np.ndarray

    @classmethod
    def none(cls, n: int) -> Arcs:
        return cls(np.zeros(n + 1, np.int64), np.zeros(0, np.int32), np.zeros(0))

    @classmethod
    def of_entries(cls, n: int, u: np.ndarray, v: np.ndarray, distances: np.ndarray) -> Arcs:
        """Sort the arcs from u to v. A distance of 0 is an arc, and one of inf is none."""
        order = np.lexsort((distances, u))
        order = order[((u != v) & (distances < np.inf))[order]]
        return cls(np.searchsorted(u[order], np.arange(n + 1)), v[order], distances[order])

    @classmethod
    def of_table(cls, targets: np.ndarray, distances: np.ndarray) -> Arcs:
        """Read a sorted row for each point, with one place to spare for the point itself."""
        is_kept = (distances < np.inf) & (targets != np.arange(len(targets))[:, None])
        is_kept[:, -1] &= ~is_kept.all(axis=1)
        starts = np.append(0, is_kept.sum(axis=1).cumsum())
        return cls(starts, targets[is_kept].astype(np.int32, copy=False), distances[is_kept])

    def sources(self) -> np.ndarray:
        return np.arange(len(self.starts) - 1, dtype=np.int32).repeat(np.diff(self.starts))

    def ranks(self) -> np.ndarray:
        """Return each arc's place among those of its point, from 0."""
        firsts = self.starts[:-1].astype(np.int32).repeat(np.diff(self.starts))
        return np.arange(len(firsts), dtype=np.int32) - firsts

    def where(self, is_kept: np.ndarray) -> Arcs:
        starts = np.append(0, is_kept.cumsum())[self.starts]
        return Arcs(starts, self.targets[is_kept], self.distances[is_kept])

    def among(self, points: np.ndarray, n: int) -> Arcs:
        """Rename point i to ``points[i]``, which rise. The others of the n points get no arcs."""
        starts = self.starts[np.searchsorted(points, np.arange(n + 1))]
        return Arcs(starts, points.astype(np.int32)[self.targets], self.distances)


def smallest(values: np.ndarray, k: int, shifts: Any = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns of the k smallest values of each row, and those values, in rising order.

    Each row's shift is added to its values, and a sum below 0 counts as 0.

    The columns are dealt into groups. Only the k groups with the smallest minima can hold the
    answer, and minima are several times quicker to find than a partition.
    """
    rows, width = values.shape
    size, offsets = int((width / k) ** 0.5), width * np.arange(rows)[:, None]
    if k == 1:
        columns = values.argmin(axis=1, keepdims=True)
    elif size < _LEAST_GROUP:
        columns = _first_in_order(values, k, shifts)
    else:
        count = width // size
        minima = values[:, : size * count].reshape(rows, size, count).min(axis=1)
        groups = _first_in_order(minima, k, shifts) + offsets
        places = (groups[:, None] + count * np.arange(size)[:, None]).reshape(rows, -1)
        places = np.hstack([places, offsets + np.arange(size * count, width)])
        order = _first_in_order(values.take(places), k, shifts)
        columns = np.take_along_axis(places, order, axis=1) - offsets
    return columns, (values.take(columns + offsets) + shifts).clip(0)


def _first_in_order(values: np.ndarray, k: int, shifts: Any) -> np.ndarray:
    """Return what ``argsort`` would for the first k places, in half the time of ``argpartition``.

    Floats that are not negative have the order of their bits. The last bits give way to the column.
    """
    keys, mask = np.add(values, shifts, dtype=float), 2 ** values.shape[1].bit_length() - 1
    bits = np.maximum(keys.view(np.int64), 0, out=keys.view(np.int64))
    bits &= ~mask
    bits |= np.arange(values.shape[1])
    bits.partition(min(k, values.shape[1]) - 1)
    return np.sort(bits[:, :k]) & mask
