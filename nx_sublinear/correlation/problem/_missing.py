"""Choosing ``missing`` from a sample of the edges.

Two groups of records merge if their links outweigh what their absent pairs cost, so each merge has
a value of ``missing`` at which it breaks. Stray links break at a small value, and true entities at
a large one. The choice falls into the valley between the two, where the clusters change least.

Where some entities have far heavier scores than others, a value between them is calm too, having
broken all the lighter ones. So the records of each scale find their own valley, and the choice is
the one value that best gives all of them those clusters.

The constants were tuned on the sets of ``missing`` in ``tests/benchmarks/entities.py``, and on
other seeds of ``mixed_scales`` and ``random_tables`` there. Run all three after a change.
"""

from __future__ import annotations

import math
import sys

import numpy as np

from ...core import EdgeList, Tree, average_linkage, cluster_sizes, complete_tree
from ._sample import Sample, ScoredEdges

# The range of a valley, and its value if the data say nothing, as powers of two of a typical
# positive weight.
_LOWEST, _HIGHEST, _USUAL = -16.0, 1.5, -4.5
# The unrest of a value is the share of pairs that break within this many powers of two of it.
_REACH = 2.0
# To that come this much for the share of pairs that one link alone holds together, and this much
# for each power of two from the usual value.
_LONE_LINKS, _DISTANCE = 0.5, 0.003
# No link counts for more than this many typical ones, so that sure pairs do not hide the others.
_HEAVIEST = 8
# Stray links that reach everywhere make one calm giant. So unrest rises by up to this much, while
# the pairs kept grow from the first to the second power of two times the fewest.
_GIANT, _COARSE = 0.35, (4, 9)
# Powers above this get that much too, unless there is a giant, whose typical link may be a stray.
_HIGH = 0.5
# Shattered entities are calm too. So unrest rises with the share of the weight that is cut, and
# steeply above the first of these shares, or above the second if there is a giant.
_CUT, _STEEP, _MOST_CUT = 0.3, 2.0, (0.15, 0.5)
# All shares count this many pairs more, so that a handful of records cannot move the choice far.
_PRIOR_PAIRS, _FEWEST_EDGES = 200, 16
# An earlier choice stands unless its unrest is this much above the least, or its F1 this much
# below the best.
_UNREST_TOLERANCE, _F1_TOLERANCE = 0.03, 0.01
# One scale spans this many powers of two. To leave the valley of the scale with most pairs must
# gain this much F1, times the logarithm of the distance in powers of two.
_SCALE, _GAIN = 6, 0.001
# In that F1, a broken pair counts for this many false ones, as the search mends more of those.
_BROKEN = 1.25


def choose_missing(graph: ScoredEdges, earlier: float | None = None) -> float:
    """Return a round, negative weight for the absent pairs, or 0 if no edge is positive.

    An ``earlier`` value is kept if it is nearly as good, so that a few new pairs change nothing.
    """
    if not graph.degrees.any():
        return 0.0
    sample, size = Sample.of(graph), -(earlier or 0.0)
    edges, linkage = sample.positive, _Linkage(sample)
    scales = _scales(edges)
    lighter_end = np.minimum(scales[edges.u], scales[edges.v])
    found = np.unique(lighter_end)
    # A merge belongs to the scale that most of its nodes have.
    owners = np.argmax([linkage.on_each_side(scales == x).sum(axis=0) for x in found], axis=0)
    valleys = np.array(
        [
            _valley(linkage, owners == i, edges.w[lighter_end == scale], size)
            for i, scale in enumerate(found)
        ]
    )
    wanted = linkage.pairs * (linkage.breaks > valleys[owners])
    main = valleys[np.bincount(owners, wanted).argmax()]

    values = _round_values(min(valleys), max(valleys), size)
    hits, joined = (linkage.kept_at(values, x) for x in (wanted, linkage.pairs))
    f1 = ((1 + _BROKEN) * hits + _PRIOR_PAIRS) / (joined + _BROKEN * wanted.sum() + _PRIOR_PAIRS)
    f1 -= _GAIN * np.log1p(abs(np.log2(values) - math.log2(main)))
    return -float(values[np.argmax(f1 + _F1_TOLERANCE * (values == size))])


def typical_positive(weights: np.ndarray) -> float:
    """Return the median of positive weights, without the huge ones of pairs that are sure.

    Huge is measured against a low one among the distinct weights, since many pairs can tie at a
    score just above the threshold. A few weak pairs among tied scores do not count as that either.
    """
    distinct = np.unique(weights)
    low = max(distinct[len(distinct) // 10], np.quantile(weights, 0.05, method="lower"))
    usual = weights[weights / 30 <= low]
    return float(np.partition(usual, len(usual) // 2)[len(usual) // 2])


class _Linkage:
    """The merges of average linkage on the positive edges."""

    def __init__(self, sample: Sample) -> None:
        is_seed, edges, negative, stride = sample
        self._weights = edges.w
        with np.errstate(over="ignore"):
            scaled = edges._replace(w=(edges.w / typical_positive(edges.w)).clip(1e-15, 1e15))
        self._merges = average_linkage(scaled, np.ones(edges.n))
        self._tree = Tree(complete_tree(self._merges, edges.n))
        self._meetings = self._tree.meetings(edges.u, edges.v)
        sizes = self.on_each_side(np.ones(edges.n))
        #: The pairs that each merge joins, as a half for each end that is a seed.
        self.pairs = (self.on_each_side(is_seed) * sizes[::-1]).sum(axis=0) / 2
        links = np.bincount(self._meetings)
        self.absent = sizes.prod(axis=0) - links
        self.is_lone = (links == 1) & (sizes.min(axis=0) > 1)
        count, opposed = len(links), self._tree.meetings(negative.u, negative.v)
        present, against = (np.bincount(opposed, x, count)[:count] for x in (None, negative.w))
        with np.errstate(all="ignore"):
            net = np.bincount(self._meetings, edges.w) + stride * against
            #: The size of ``missing`` at which each merge breaks.
            self.breaks = np.where(net > 0, net / (self.absent - stride * present).clip(0), 0)

    def capped_weights(self, unit: float) -> np.ndarray:
        """Add up the links of each merge, in this unit and with a cap on each."""
        with np.errstate(over="ignore"):
            return np.bincount(self._meetings, (self._weights / unit).clip(1e-15, _HEAVIEST))

    def kept_at(self, values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Add up the ``pairs`` of the merges that hold at each of the sorted ``values``."""
        broken = np.bincount(np.searchsorted(values, self.breaks), pairs, len(values) + 1)
        return pairs.sum() - broken.cumsum()[:-1]

    def on_each_side(self, masses: np.ndarray) -> np.ndarray:
        return cluster_sizes(self._tree.merges, masses)[self._merges].T


def _scales(edges: EdgeList) -> np.ndarray:
    """Number the scale of each node, by the heaviest link of its closest neighbor.

    So a record that hangs on a weak link has the scale of its entity.
    """
    ends, others = np.append(edges.u, edges.v), np.append(edges.v, edges.u)
    powers = np.tile(np.log2(edges.w), 2)
    heaviest, found = np.full((2, edges.n), -np.inf)
    np.maximum.at(heaviest, ends, powers)
    closest = np.flatnonzero(powers == heaviest[ends])
    np.maximum.at(found, ends[closest], heaviest[others[closest]])
    middle = np.quantile(found[found > -np.inf], 0.5, method="lower")
    return np.round((found - middle) / _SCALE)


def _valley(linkage: _Linkage, is_own: np.ndarray, weights: np.ndarray, earlier: float) -> float:
    """Return the size of ``missing`` that leaves the merges of one scale least in doubt."""
    unit = typical_positive(weights)
    values = _round_values(unit * 2**_LOWEST, unit * 2**_HIGHEST, earlier)
    powers = np.log2(values / unit)
    unrest = _DISTANCE * abs(powers - _USUAL) - _UNREST_TOLERANCE * (values == earlier)
    own = np.flatnonzero(is_own & (linkage.pairs > 0))
    if len(weights) >= _FEWEST_EDGES and len(own):
        unrest += _unrest(linkage, own, unit, powers)
    return float(values[unrest.argmin()])


def _unrest(linkage: _Linkage, own: np.ndarray, unit: float, powers: np.ndarray) -> np.ndarray:
    """Say how much each power of two of the unit would leave the ``own`` merges in doubt."""
    pairs, weights = linkage.pairs[own], linkage.capped_weights(unit)[own]
    with np.errstate(divide="ignore"):
        above = np.log2(weights / linkage.absent[own]) - powers[:, None]
    holds = above > 0
    kept = (holds * pairs).sum(axis=1) + _PRIOR_PAIRS
    breaking = ((1 - abs(above) / _REACH).clip(0) * pairs).sum(axis=1) / _REACH
    lone = (holds * pairs)[:, linkage.is_lone[own]].sum(axis=1)
    giant = np.interp(np.log2(kept / kept.min()), _COARSE, [0, 1])
    too_high = (powers > _HIGH) * (1 - giant.max())
    cut = (~holds * weights).sum(axis=1) / weights.sum()
    shattered = _CUT * cut + _STEEP * (cut - np.interp(giant.max(), [0, 1], _MOST_CUT)).clip(0)
    return (breaking + _LONE_LINKS * lone) / kept + _GIANT * (giant + too_high) + shattered


def _round_values(low: float, high: float, earlier: float) -> np.ndarray:
    """List 1, 2 and 5 times each power of ten in a range, and ``earlier`` if it is near."""
    low, high = max(low, math.ulp(0)), min(high, sys.float_info.max)
    powers = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    values = [float(f"{x}e{power}") for power in powers for x in (1, 2, 5)]
    values = [x for x in values if low <= x <= high]
    return np.unique([*values, earlier] if low <= 2 * earlier <= 4 * high else values)
