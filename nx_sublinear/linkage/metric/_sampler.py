"""What the samplers of this package share: the space and its exact tree."""

from __future__ import annotations

import numpy as np

from ...core import EdgeList, Statistic, forest_keys
from ...sampling import Options, Sampler
from ...support.process import cached_property
from ._exact import by_networkx, in_the_plane, without_gaps
from ._prim import prim
from .spaces import Space

# Up to this many points, a triangulation takes no longer than sampling, or at most about a second.
_MOST_POINTS_TO_TRIANGULATE = 2**17
# What a first sample costs when no cell can be skipped, in distances per point.
_FIRST_SAMPLE = 450
# A triangulation takes about as long as this many distances per point.
_TRIANGULATION = 2000


class MetricSampler(Sampler):
    """The base of the samplers of a metric's tree, with its exact routines."""

    def __init__(self, space: Space, options: Options, sign: float, statistic: Statistic) -> None:
        super().__init__(space, options)
        self.space = space
        self.sign = sign
        self.statistic = statistic
        self.population = space.n
        self.pairs = space.n * (space.n - 1) // 2

    @cached_property
    def _near_pairs(self) -> EdgeList | None:
        return in_the_plane(self.space) if self.sign > 0 else None

    def _has_shortcut(self) -> bool:
        space = self.space
        small = space.n <= _MOST_POINTS_TO_TRIANGULATE or space.dimension == 1
        return (small or self.samples > 0) and self._near_pairs is not None

    def exact(self) -> float:
        if self.options.use_networkx:
            keys = by_networkx(self.space, self.sign).w
        elif (near := self._near_pairs) is not None:
            keys = forest_keys(near)
        else:
            keys = without_gaps(self.space, prim(self.space, self.sign)).w
        keys = self.sign * self.space.distance(self.sign * keys)
        return self.sign * self.statistic.exact(np.sort(keys)) + 0.0

    def exact_queries(self) -> float:
        return 0 if self._has_shortcut() else self.pairs

    def exact_is_cheaper(self, size: float) -> bool:
        space = self.space
        if self.samples == 0:
            return _FIRST_SAMPLE * space.n >= self.pairs / 2 or self._has_shortcut()
        cost = space.spent * size / self.samples
        return cost >= self.pairs / 2 or (cost > _TRIANGULATION * space.n and self._has_shortcut())
