"""The lists of neighbours that every search gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class NeighbourArcs(NamedTuple):
    """From each point to its neighbours, the nearest first. No point is its own neighbour."""

    #: The arcs of point v are ``starts[v]`` to ``starts[v + 1]``.
    starts: np.ndarray
    targets: np.ndarray
    #: Each point may have a unit of its own.
    distances: np.ndarray

    @classmethod
    def none(cls, n: int) -> NeighbourArcs:
        return cls(np.zeros(n + 1, np.int64), np.zeros(0, np.int32), np.zeros(0))

    @classmethod
    def of_entries(
        cls, n: int, u: np.ndarray, v: np.ndarray, distances: np.ndarray
    ) -> NeighbourArcs:
        """Sort the arcs from u to v. A distance of 0 is an arc, and one of inf is none."""
        order = np.lexsort((distances, u))
        order = order[((u != v) & (distances < np.inf))[order]]
        return cls(np.searchsorted(u[order], np.arange(n + 1)), v[order], distances[order])

    @classmethod
    def of_table(cls, targets: np.ndarray, distances: np.ndarray) -> NeighbourArcs:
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

    def where(self, is_kept: np.ndarray) -> NeighbourArcs:
        starts = np.append(0, is_kept.cumsum())[self.starts]
        return NeighbourArcs(starts, self.targets[is_kept], self.distances[is_kept])

    def among(self, points: np.ndarray, n: int) -> NeighbourArcs:
        """Rename point i to ``points[i]``, which rise. The others of the n points get no arcs."""
        starts = self.starts[np.searchsorted(points, np.arange(n + 1))]
        return NeighbourArcs(starts, points.astype(np.int32)[self.targets], self.distances)
