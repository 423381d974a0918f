"""Sampling a dense graph that gives only whole rows.

The rows of a few random nodes, the *landmarks*, show every other node some random neighbours.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import scramble_all
from ._reader import Reader

#: From this mean degree on, and this many entries, ``"auto"`` samples a graph.
DENSE_DEGREE, DENSE_ENTRIES = 190, 200_000
# The pilot looks at nodes in rounds of these sizes, while their mean degree is at least this share
# of what is sought.
_PILOT_ROUNDS, _HOPEFUL_SHARE = (4, 12, 16), 0.1


class RandomRows:
    """The rows read so far. The first ``count`` nodes of a random order are the landmarks."""

    def __init__(self, reader: Reader, rng: np.random.Generator, mean_degree: float) -> None:
        self.reader, self.mean_degree = reader, mean_degree
        # A plain permutation could be the very one that planted the clusters, from the same seed.
        keys = scramble_all(np.arange(reader.n), int(rng.integers(2**62)))
        self._order, self.count = np.argsort(keys), 0
        self.is_read = np.zeros(reader.n, bool)
        #: Their entries, with the node whose row it is as ``u``.
        self.arcs = reader.entries_of(self._order[:0])

    @classmethod
    def if_dense(cls, reader: Reader, rng: np.random.Generator, least: float) -> RandomRows | None:
        """Return None unless the mean degree seems to be at least ``least``."""
        if reader.n <= least:
            return None
        reader.index.check_size()
        degree = (
            _pilot(reader, least) if reader.entry_count is None else reader.entries() / reader.n
        )
        return cls(reader, rng, degree) if degree >= least else None

    @property
    def landmarks(self) -> np.ndarray:
        return self._order[: self.count]

    def affordable(self, share: float) -> float:
        """How many rows this share of the remaining queries pays for."""
        return share * self.reader.remaining / (self.mean_degree + 1)

    def add_landmarks(self, count: float) -> None:
        self.read(self._order[self.count : math.ceil(count)])
        self.count = max(self.count, min(math.ceil(count), self.reader.n))

    def read(self, nodes: np.ndarray) -> None:
        new = nodes[~self.is_read[nodes]]
        self.arcs = self.arcs.joined(self.reader.entries_of(new))
        self.is_read[new] = True


def _pilot(reader: Reader, least: float) -> float:
    """Estimate the mean degree. Its own generator changes no result on a sparse graph."""
    rng, degrees = np.random.default_rng(0), list[int]()
    for size in _PILOT_ROUNDS:
        nodes = [reader.nodes[i] for i in rng.integers(reader.n, size=size).tolist()]
        reader.will_read(nodes)
        degrees += map(reader.degree, nodes)
        if np.mean(degrees) < _HOPEFUL_SHARE * least:
            break
    return float(np.mean(degrees))
