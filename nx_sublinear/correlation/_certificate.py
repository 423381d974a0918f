"""A proven lower bound: a fractional packing of stars and cycles, and small components solved.

Any clustering overrules at least ``gain`` pairs of such a set. So if the sets get amounts that use
no pair beyond the size of its weight, the sum of amount times gain is a lower bound. A pair that a
constraint parts has no such limit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..graphs import EdgeList, compact
from ..partitions import ClusterLimits, Deadline, Instance
from ._cycles import CycleSearch
from ._exact import MOST_NODES, Components
from ._packing import Sets, reweigh
from ._stars import profitable_stars

# The rounds of packing may cover about so many pairs in all, within these limits on their number.
_WORK, _FEWEST_ROUNDS, _MOST_ROUNDS = 3e5, 4, 30
# Cycles alone need this many rounds, each of so many steps.
_CYCLE_ROUNDS = 12
_CYCLE_STEPS_PER_EDGE, _FEWEST_CYCLE_STEPS = 60, 2e6
# Steps of multiplicative weights in a round, and the first price of a pair that is overruled.
_STEPS, _FIRST_PRICE = 8, 0.9
# The search ends when three rounds raise the bound by less than this share, or, on a graph of more
# edges than these, when no more than that is left.
_LEAST_GAIN, _FEW_EDGES = 0.01, 20_000
# A bearer of a tag is paired with so many others.
_PARTNERS = 8
# Components that the packing leaves open get this long to be solved.
_SECONDS_TO_SOLVE = 1.0
_ROUNDING = 1e-9


def prove_bound(
    graph: Instance,
    labels: np.ndarray,
    integral: np.ndarray | None,
    rng: np.random.Generator,
    deadline: Deadline,
) -> tuple[np.ndarray, np.ndarray]:
    """A clustering that is no worse, and each node's share of what the optimum may gain beyond it.

    Where all gains are whole numbers, ``integral`` holds the units in which they are.
    """
    components = Components(graph)
    _, firsts, split = np.unique(labels * graph.n + components.labels, True, True)
    labels, part = firsts[split], components.labels
    packing = _Packing(graph, components.nets, labels)
    count, plus = len(components.sizes), packing.pairs.where(packing.is_plus)
    most = np.bincount(part[plus.u], plus.w, count)
    costs = most - np.bincount(part, graph.node_gains(labels), count)
    units = np.ones(count)
    if integral is not None:
        units[part] = integral

    def gaps_at(bounds: np.ndarray) -> np.ndarray:
        gaps = costs - bounds
        if integral is not None:
            gaps = np.floor((gaps + _ROUNDING * most) * units + 1e-6) / units
        return np.where(gaps > _ROUNDING * costs + 1e-13 * most, gaps, 0)

    bounds, history = np.zeros(count), [0.0]
    for sets in packing.rounds(rng, deadline):
        owners = part[packing.pairs.u[sets.items[sets.starts[:-1]]]]
        bounds = np.maximum(bounds, np.bincount(owners, sets.gains * sets.amounts, count))
        history.append(float(bounds.sum()))
        is_slow = len(history) > 4 and 0 < history[-1] <= history[-4] * (1 + _LEAST_GAIN)
        is_close = len(plus.w) > _FEW_EDGES and history[-1] >= (1 - _LEAST_GAIN) * costs.sum()
        if is_slow or is_close or deadline.passed() or not gaps_at(bounds).any():
            break
    gaps = gaps_at(bounds)
    small = np.flatnonzero((gaps > 0) & (components.sizes <= MOST_NODES))
    small = small[np.argsort(components.sizes[small], kind="stable")]
    gaps[components.solve(small.tolist(), labels, deadline, _SECONDS_TO_SOLVE)] = 0
    return compact(labels), (gaps / components.sizes)[part]


class _Packing:
    """A fractional packing of stars and cycles, improved in rounds.

    The items are ``pairs``, whose weights are capacities. Absent ones come as stars use them.
    """

    def __init__(self, graph: Instance, nets: EdgeList, labels: np.ndarray) -> None:
        self._sizes = graph.sizes
        nets = _add_cannot_links(nets, graph.limits)
        self.is_plus = nets.w > 0
        self.pairs = nets._replace(w=np.maximum(np.abs(nets.w), 1e-300))
        self._sets, self._prices = Sets.empty(), np.zeros(len(nets.w))
        self._has_stars = bool(graph.sizes.any())
        if not self._has_stars:
            # The best prices are often 1 on the pairs that a good clustering overrules.
            self._prices += _FIRST_PRICE * ((labels[nets.u] == labels[nets.v]) != self.is_plus)
        self._cycles = None if self.is_plus.all() else CycleSearch(self.pairs, self.is_plus)

    def rounds(self, rng: np.random.Generator, deadline: Deadline) -> Iterator[Sets]:
        """Ever better feasible packings."""
        m = len(self.is_plus)
        fewest = _FEWEST_ROUNDS if self._has_stars else _CYCLE_ROUNDS
        for _ in range(int(np.clip(_WORK / (m + 1), fewest, _MOST_ROUNDS))):
            if self._cycles is not None:
                steps = max(_CYCLE_STEPS_PER_EDGE * m, _FEWEST_CYCLE_STEPS)
                cycles = self._cycles.profitable(self._prices, steps, rng, deadline)
                self._sets = self._sets.joined(cycles)
            if self._has_stars:
                self._add_stars(rng)
            reweigh(self._sets, self.pairs.w, self._prices, _STEPS, Deadline())
            yield self._sets.feasible(self.pairs.w, 1e-4)
            self._drop_unused()

    def _add_stars(self, rng: np.random.Generator) -> None:
        n, known = self.pairs.n, len(self._prices)
        is_plus = np.append(self.is_plus, np.zeros(known - len(self.is_plus), bool))
        stars = profitable_stars(self.pairs._replace(w=self._prices), is_plus, rng)
        distinct, places = np.unique(
            np.append(self.pairs.pairs(), stars.items), return_inverse=True
        )
        items = np.full(len(distinct), -1)
        items[places[:known]] = np.arange(known)
        u, v = np.divmod(distinct[items < 0], n)
        items[items < 0] = known + np.arange(len(u))
        self.pairs = self.pairs.joined(EdgeList(n, u, v, self._sizes[u] * self._sizes[v]))
        self._prices = np.append(self._prices, np.zeros(len(u)))
        stars = stars._replace(items=items[places[known:]])
        stars = stars._replace(amounts=stars.amounts * self._narrowest(stars))
        self._sets = self._sets.joined(stars)

    def _narrowest(self, sets: Sets) -> np.ndarray:
        return np.minimum.reduceat(self.pairs.w[sets.items], sets.starts[:-1])

    def _drop_unused(self) -> None:
        sets = self._sets.where(self._sets.amounts > 1e-3 * self._narrowest(self._sets))
        used = np.bincount(sets.items, minlength=len(self._prices)) > 0
        used[: len(self.is_plus)] = True
        self._sets = sets._replace(items=used.cumsum()[sets.items] - 1)
        self.pairs, self._prices = self.pairs.where(used), self._prices[used]


def _add_cannot_links(nets: EdgeList, limits: ClusterLimits) -> EdgeList:
    """Give -inf to pairs that bear one tag. All such pairs may be too many, so each bearer gets a
    few partners from the whole graph, and a few from around each of its "+" neighbours.
    """
    if len(limits.tags) == 0:
        return nets
    plus, bearers = nets.where(nets.w > 0), limits.bearers
    centres, around = np.r_[plus.u, plus.v, : nets.n], np.r_[plus.v, plus.u, : nets.n]
    counts = np.diff(limits.starts)[around]
    turns = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    places = np.repeat(limits.starts[around], counts) + turns
    local_tags = ((np.repeat(centres, counts) + 1) << 32) + limits.tags[places]
    keys, nodes = np.append(limits.tags, local_tags), np.append(bearers, bearers[places])
    order = np.argsort(keys, kind="stable")
    keys, nodes = keys[order], nodes[order]
    for shift in range(1, _PARTNERS + 1):
        same = keys[shift:] == keys[:-shift]
        a, b = nodes[shift:][same], nodes[:-shift][same]
        nets = nets.joined(EdgeList.between(nets.n, a, b, np.full(len(a), -math.inf)))
    return nets.merged(np.minimum)
