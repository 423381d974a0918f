"""What the samplers of this package share: the space and its exact tree."""

from __future__ import annotations

import numpy as np

from ...core import Statistic, forest_keys
from ...sampling import Options, Sampler
from ...support.process import cached_property
from ._boruvka import near_pairs
from ._exact import by_networkx, without_gaps
from ._kd_tree import Arranged, arrange, suits_kd_tree
from ._prim import prim
from .spaces import Space

# What a first sample costs when no cell can be skipped, in distances per point.
_FIRST_SAMPLE = 450
# About how many distances per point the exact tree takes on a k-d tree, for each axis squared.
_KD_DISTANCES = 100


class MetricSampler(Sampler):
    """The base of the samplers of a metric's tree, with its exact routines."""

    #: The distances that were measured before the first draw.
    prepared = 0

    def __init__(self, space: Space, options: Options, sign: float, statistic: Statistic) -> None:
        super().__init__(space, options)
        self.space = space
        self.sign = sign
        self.statistic = statistic
        self.population = space.n
        self.has_kd_tree = sign > 0 and suits_kd_tree(space)
        self.pairs = space.n * (space.n - 1) // 2

    @cached_property
    def arranged(self) -> Arranged:
        return arrange(self.space)

    def _line(self) -> np.ndarray | None:
        """The coordinates, if the points lie on one axis, where sorting them finds the tree."""
        points = self.space.euclidean_points()
        if points is None or self.sign < 0 or points.shape[1] != 1 or len(points) < 2:
            return None
        return points[:, 0]

    def exact(self) -> float:
        if self.options.use_networkx:
            keys = by_networkx(self.space, self.sign).w
        elif (line := self._line()) is not None:
            self.space.afford(len(line) - 1)
            self.space.distances += len(line) - 1
            keys = np.diff(np.sort(line).astype(float))
        elif self.has_kd_tree:
            keys = forest_keys(near_pairs(self.space, self.arranged, with_ties=False))
        else:
            keys = without_gaps(self.space, prim(self.space, self.sign)).w
        keys = self.sign * self.space.distance(self.sign * keys)
        return self.sign * self.statistic.exact(np.sort(keys)) + 0.0

    def exact_queries(self) -> float:
        space = self.space
        if self._line() is not None:
            return space.n - 1
        by_tree = _KD_DISTANCES * space.dimension**2 * space.n
        return min(by_tree, self.pairs) if self.has_kd_tree else self.pairs

    def exact_is_cheaper(self, size: float) -> bool:
        if self.samples == 0:
            return _FIRST_SAMPLE * self.space.n >= self.exact_queries() / 2
        return self.queries_to_sample(size) >= self.exact_queries() / 2

    def queries_to_sample(self, size: float) -> float:
        return max(self.space.spent - self.prepared, 1) * size / self.samples
