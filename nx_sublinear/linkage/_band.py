"""Bounds on how many forest edges lie on either side of each threshold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core import Statistic, WeightCounts
from ..sampling import share_interval

_CELLS_AT_ONCE = 2**21
_KNOWN_CUTS = 1000


class Band(NamedTuple):
    """A confidence band for the distribution of the forest's keys.

    For every t in the cell ``cuts[i] <= t < cuts[i + 1]``, ``early[:, i]`` brackets the number
    of edges with a key of at most t, and ``late[:, i]`` the number with a larger one.

    The cuts span all keys and zero.
    """

    cuts: np.ndarray
    early: np.ndarray
    late: np.ndarray
    #: The lower and upper bound on the number of all edges, which ``with_known`` needs.
    every: np.ndarray = np.zeros(2)

    @classmethod
    def from_sample(
        cls,
        keys: np.ndarray,
        cut_short: np.ndarray,
        counts: np.ndarray,
        nodes: tuple[int, int],
        span: Sequence[float],
        risk: float,
    ) -> Band:
        """Bound each count by a binomial bound that fails with probability at most ``risk``.

        ``counts`` says how many draws each search counts as. A search that was cut short could have
        ended at any larger key, or at a root. ``nodes`` is a pair: the number of nodes that the
        searches stand for, and the most forest edges that those can have. ``span`` has rising cuts,
        of which the first and the last are limits of all keys.
        """
        order = np.argsort(keys)
        keys, cut_short, counts = keys[order], cut_short[order], counts[order]
        edges = int(np.searchsorted(keys, math.inf))
        # Each cell holds less than a standard deviation of the count, so it widens the band little.
        angles = np.linspace(0, math.pi / 2, 2 + int(5 * math.sqrt(edges)))
        ranks = np.round(np.sin(angles) ** 2 * (edges - 1)).astype(int) if edges else []
        cuts = np.unique(np.concatenate([keys[ranks], span, [0.0]]))
        at_start = np.searchsorted(keys, cuts[:-1], "right")
        at_end = np.searchsorted(keys, cuts[1:], "left")
        sure = np.concatenate([[0], (counts * ~cut_short).cumsum()])
        every = np.concatenate([[0], counts.cumsum()])
        draws = every[-1]

        def bracket(fewest: np.ndarray, most: np.ndarray) -> np.ndarray:
            low = share_interval(fewest, np.maximum(draws - fewest, 0), risk)[0]
            high = share_interval(most, np.maximum(draws - most, 0), risk)[1]
            return np.minimum(nodes[0] * np.array([low, high]), nodes[1])

        early = bracket(sure[at_start], every[at_end])
        late = bracket(sure[edges] - sure[at_end], every[edges] - sure[at_start])
        early[:, cuts[1:] <= span[0]] = 0
        late[:, cuts[:-1] >= span[-1]] = 0
        return cls(cuts, early, late, bracket(sure[edges], every[edges]))

    def with_known(self, keys: np.ndarray) -> Band:
        """Return the band with further edges added, whose sorted ``keys`` are known exactly."""
        if len(keys) == 0:
            return self
        # The cuts lie closest at both ends, where one edge may weigh as much as many.
        ranks = np.geomspace(1, len(keys), _KNOWN_CUTS).astype(int) - 1
        cuts = np.unique(np.concatenate([self.cuts, keys[ranks], keys[-1 - ranks]]))
        # Outside the old cuts, all the old edges lie on one side.
        cells = np.searchsorted(self.cuts, cuts[:-1], "right")
        every = self.every[:, None]
        early = np.column_stack([np.zeros(2), self.early, every])[:, cells]
        late = np.column_stack([every, self.late, np.zeros(2)])[:, cells]
        known = np.array(
            [np.searchsorted(keys, cuts[:-1], "right"), np.searchsorted(keys, cuts[1:])]
        )
        return Band(cuts, early + known, late + len(keys) - known[::-1])

    def within(self, counts: WeightCounts, sign: float) -> Band:
        """Narrow the band, as the forest has no more edges beyond a cut than the graph has."""
        early, late = self.early.copy(), self.late.copy()
        for side, bracket, inner in ((-1, early, self.cuts[1:]), (1, late, self.cuts[:-1])):
            cuts, above = counts.above(side * sign)
            places = np.searchsorted(cuts, side * inner, "right") - 1
            np.minimum(bracket, np.where(places < 0, math.inf, above[places]), out=bracket)
        return self._replace(early=early, late=late)

    def limits(self, statistic: Statistic) -> tuple[float, float]:
        """The least and the greatest value that the band allows."""
        low, high = self._integrate(*statistic.layers(self.early, self.late))
        return float(low), float(high)

    def prefix_limits(self, merges: np.ndarray) -> np.ndarray:
        """Return the least and greatest total key of the first ``merges`` edges, as two rows."""
        early, late = self.early[:, None, :], self.late[:, None, :]
        pieces = []
        for chunk in np.array_split(merges, 1 + len(merges) * len(self.cuts) // _CELLS_AT_ONCE):
            x = chunk[None, :, None]
            among_late = np.clip(x - early[::-1], 0, late)
            pieces.append(self._integrate(np.minimum(early, x), among_late))
        return np.concatenate(pieces, axis=1)

    def _integrate(self, below_zero: np.ndarray, above_zero: np.ndarray) -> np.ndarray:
        layers = np.where(self.cuts[:-1] < 0, -below_zero[::-1], above_zero)
        return (layers * np.diff(self.cuts)).sum(axis=-1)
