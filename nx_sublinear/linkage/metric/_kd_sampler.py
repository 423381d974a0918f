"""Rank sampling on a k-d tree, for points in few dimensions.

A place outranks all later ones. Its bottleneck is the least possible longest step on a path to an
earlier place, and these bottlenecks are the edges of the minimum tree.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import Forest
from ...sampling import Bounds
from ...support.jit import compiled
from ._kd_search import COARSENED, Search, nearest_stranger
from ._kd_tree import KdTree
from ._rank import RankSampler

# A search gives up when it has reached this many places, divided by epsilon, or the second number.
_REACHED_TIMES_EPSILON, _MOST_REACHED = 16, 4096
# Under ``max_queries``, it reaches one place for this many distances that are left, so that one
# search cannot use them all up.
_QUERIES_PER_REACHED, _FEWEST_REACHED = 4096, 16
# A node counts as one point if its diagonal is within this share of epsilon times a search's
# ceiling. That lets a search cross a tight clump in one step.
_GRAIN_SHARE = 1 / 4
# The share of the draws that go by what a place would add, if its edge were as long as its ceiling.
_BY_STAKE = 0.85
# The ceiling itself has this weight in the stake. Else one draw could stand for many huge edges.
_BY_CEILING = 0.3
# "auto" is exact if that takes at most this many distances, which is about 20 milliseconds.
_FEW_DISTANCES = 400 * 2**15
# The exact tree is quicker than more samples once open brackets use up this share of the allowed
# error. In a small sample, as many draws as the second number may be open by chance.
_MOST_BLUR, _OPEN_BY_CHANCE = 0.7, 3
# A small sample overstates the size that it needs, so that is trusted only up to this factor.
_FORESIGHT = 8
# Without these low bits, a float keeps its exponent and four binary digits.
_RUNG_BITS = 48
_SEARCHES_PER_CALL = 256


class LongSearches(Exception):
    """The signal that a sample needs longer searches than this sampler makes."""


class KdSampler(RankSampler):
    """A rank sampler whose ceilings and searches come from a k-d tree."""

    def must_be_exact(self) -> bool:
        return super().must_be_exact() or len(self.arranged.points) == 1

    def exact_is_cheaper(self, size: float) -> bool:
        if self.samples == 0:
            return self.exact_queries() <= _FEW_DISTANCES
        return super().exact_is_cheaper(min(size - self.samples, _FORESIGHT * self.samples))

    def bounds(self) -> Bounds:
        bounds = super().bounds()
        chance = _OPEN_BY_CHANCE * bounds.value / max(self.samples, 1)
        is_stuck = self._blur - chance > _MOST_BLUR * self.allowed_error(bounds)
        if is_stuck and self.exact_queries() <= self.space.remaining:
            if self.options.method == "sample":
                raise LongSearches
            self.population = self.samples
        return bounds

    def _prepare(self) -> None:
        """Take the step from the place before as each place's ceiling."""
        space, columns = self.space, self.arranged.tree.columns
        self.population = n = columns.shape[1]
        space.afford(n - 1)
        space.distances += n - 1
        self._squares, self._known = np.zeros(n), np.full((n, 2), np.nan)
        for row in columns:
            self._squares[1:] += np.square(np.diff(row))
        ceilings = self._distances(self._squares)
        # One place stands for all whose ceilings agree in their first digits.
        rungs = ceilings.view(np.int64) >> _RUNG_BITS
        sizes = np.bincount(rungs)
        ladder, used = np.zeros(len(sizes), int), sizes > 0
        ladder[rungs] = np.arange(n)
        keys, stakes = ceilings[ladder[used]], np.zeros(len(sizes))
        gains = self.statistic.influence(Forest(keys, sizes[used]), keys)
        for part, weight in ((gains, 1), (keys, _BY_CEILING)):
            stakes[used] += weight * part / (part @ sizes[used] or 1)
        self._ladder = ladder[ladder > 0]
        self._weigh(np.zeros(n), ceilings, np.zeros(1, int), stakes[rungs], _BY_STAKE)

    def _extremes(self) -> np.ndarray:
        return self._ladder

    def _distances(self, squares: np.ndarray) -> np.ndarray:
        return self.space.distance(self.space.length_of_square(squares))

    def _search(self, starts: np.ndarray, brackets: np.ndarray) -> None:
        tree, epsilon = self.arranged.tree, self.options.epsilon
        # A start that is drawn again is not searched again. The others keep their order.
        new = starts[np.sort(np.unique(starts, return_index=True)[1])]
        new = new[np.isnan(self._known[new, 0])]
        affordable = max(_FEWEST_REACHED, self.space.remaining / _QUERIES_PER_REACHED)
        most = math.ceil(min(_REACHED_TIMES_EPSILON / epsilon, _MOST_REACHED, affordable))
        share = _GRAIN_SHARE * epsilon / self.space.power

        def work(start: int, stop: int, counters: np.ndarray) -> None:
            labels = np.zeros(len(tree.leaves), np.int32), np.zeros(len(tree.nodes), np.int32)
            search, edges = Search.of(*labels, counters), np.empty((most, 2), np.int64)
            arrays = new[start:stop], self._squares, edges, np.empty(most), self._known
            compiled(_bracket)(tree, search, share, *arrays)

        try:
            self.space.in_chunks(work, range(len(new)), _SEARCHES_PER_CALL)
        finally:
            # Past the first unfinished draw, only the repeated ones would be kept, which is a bias.
            done = np.logical_and.accumulate(~np.isnan(self._known[starts, 0]))
            brackets[done] = self._distances(np.square(self._known[starts[done]]))


def _bracket(
    tree: KdTree,
    search: Search,
    share: float,
    starts: np.ndarray,
    ceilings: np.ndarray,
    edges: np.ndarray,
    squares: np.ndarray,
    brackets: np.ndarray,
) -> None:
    """Bound the bottleneck of each start by Prim's algorithm, in scaled lengths.

    ``edges[i]`` leads from the i-th reached place to its nearest stranger. If that end is -1 or has
    been reached since, ``squares[i]`` is only a floor, and the place is searched in its turn.
    """
    labels = search.labels
    for turn in range(len(starts)):
        start, own = starts[turn], turn + 1
        ceiling = nearest_stranger(tree, search, start, own, ceilings[start], start, 0.0)[1]
        grain = ceiling * share * share
        search.tallies[COARSENED] = 0
        labels[start] = own
        edges[0, 0], edges[0, 1], squares[0] = start, -1, 0.0
        size, bottleneck, twin = 1, 0.0, 0.0
        while bottleneck < ceiling and size < len(squares):
            best, least = 0, ceiling
            for i in range(size):
                if squares[i] < least:
                    best, least = i, squares[i]
                    if least <= bottleneck:
                        break
            bottleneck = least if least > bottleneck else bottleneck
            u = edges[best, 1]
            if least == ceiling:
                break
            if u < 0 or labels[u] == own:
                v = edges[best, 0]
                u, square, _ = nearest_stranger(tree, search, v, own, ceiling, len(labels), grain)
                edges[best, 1], squares[best] = u, square
            elif u < start:
                ceiling = bottleneck
            elif (
                least < grain
            ):  # The place is a *twin*, so close that it has nearly the same edges.
                labels[u], twin = own, least if least > twin else twin
            else:
                labels[u] = own
                edges[size, 0], edges[size, 1], squares[size] = u, -1, 0.0
                size += 1
        # A step between the first places of two nodes is at most two diagonals too long, and a
        # step that a twin would have made is at most the way to that twin too long.
        low = math.sqrt(bottleneck) - 2 * math.sqrt(grain) * (search.tallies[COARSENED] > 0)
        low -= math.sqrt(twin)
        brackets[start, 0] = low if low > 0 else 0.0
        brackets[start, 1] = math.sqrt(ceiling)
