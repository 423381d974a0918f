"""A proven lower bound: a fractional packing of stars and cycles, and small components solved.

Any clustering overrules at least ``gain`` pairs of such a set. So if the sets get amounts that use
no pair beyond the size of its weight, the sum of amount times gain is a lower bound. A pair that a
constraint parts has no such limit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core import EdgeList, labels_of_groups
from ...search.memory import ClusterLimits, Deadline
from ..lp import Sets, reweigh
from ..problem import ROUNDING, SAFE_WEIGHT, Components, exclusion_limits
from ._bipartite import solve_bipartite
from ._cycles import CycleSearch
from ._exact import MOST_NODES, Outcome, solve_components, warn_of_range
from ._stars import profitable_stars

# The rounds of packing cover about this many pairs in all, within these limits on their number.
_WORK, _FEWEST_ROUNDS, _MOST_ROUNDS = 3e5, 4, 30
# The fewest rounds if there are only cycles to pack, and below it the steps of each round.
_CYCLE_ROUNDS = 12
_CYCLE_STEPS_PER_EDGE, _FEWEST_CYCLE_STEPS = 60, 2e6
# Steps of multiplicative weights in a round, and the first price of a pair that is overruled.
_STEPS, _FIRST_PRICE = 8, 0.9
# The packing ends when three rounds raise the bound by less than this share. On a graph of more
# than _FEW_EDGES edges, it also ends when the bound is within this share of the cost.
_LEAST_GAIN, _FEW_EDGES = 0.01, 20_000
# Each member of an exclusion group is paired with this many others.
_PARTNERS = 8
# The seconds that HiGHS gets in all, for the components whose optimum the packing has not proved.
_SECONDS_TO_SOLVE = 1.0
# Up to this size a component is solved at once, which is quicker than packing and has no rounding.
_TINY = 8


def prove_bound(
    components: Components, labels: np.ndarray, rng: np.random.Generator, deadline: Deadline
) -> tuple[np.ndarray, float | None]:
    """Return a clustering that is no worse than ``labels``, and a lower bound on every cost.

    Each component's bound is its cost less a gap. All sums are of terms that are not negative, so
    rounding is small against the cost. If floats can prove nothing of some component, this warns
    and the bound is None.
    """
    objective, sizes = components.objective, components.sizes
    labels, is_solved = solve_bipartite(components, labels, deadline)
    costs = components.costs(labels)
    is_open, is_too_costly = (costs > 0) & (sizes > 1) & ~is_solved, costs >= SAFE_WEIGHT / 2
    packed = is_open & (sizes > min(_TINY, MOST_NODES)) & ~is_too_costly
    bounds, is_tight = pack_components(components, labels, packed, rng, deadline)
    is_open &= ~is_tight
    small = np.flatnonzero(is_open & (sizes <= MOST_NODES))
    labels, outcomes = solve_components(components, small, labels, deadline, _SECONDS_TO_SOLVE)
    is_open[small[outcomes == Outcome.PROVED]] = False
    is_out_of_range = is_too_costly.copy()
    is_out_of_range[small[outcomes == Outcome.OUT_OF_RANGE]] = True
    if (is_open & is_out_of_range & ~packed).any():
        warn_of_range()
        return labels, None
    cost = objective.cost(labels)
    if not is_open.any():
        return labels, cost
    with np.errstate(over="ignore"):
        bound = (1 - ROUNDING) * np.where(is_open, bounds, components.costs(labels)).sum()
    return labels, min(float(np.ceil(bound) if objective.is_integral else bound), cost)


def pack_components(
    components: Components,
    labels: np.ndarray,
    chosen: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
) -> tuple[np.ndarray, np.ndarray]:
    """Bound the cost of each chosen component, and say where that proves ``labels`` optimal."""
    costs = components.costs(labels)
    bounds, chosen = np.zeros(len(costs)), chosen & (costs < SAFE_WEIGHT / 2)
    if not chosen.any():
        return bounds, chosen
    gaps, finest = _packing_gaps(components, labels, np.where(chosen, costs, 0), rng, deadline)
    bounds[chosen] = np.maximum((1 - ROUNDING) * costs[chosen] - gaps[chosen], 0)
    bounds = np.ceil(bounds) if components.objective.is_integral else bounds
    # A gap within rounding error counts as zero, unless that error is as large as the smallest
    # weight.
    is_tight = (gaps <= ROUNDING * costs) & (ROUNDING * costs < finest)
    return bounds, chosen & (is_tight | (bounds >= costs))


def _packing_gaps(
    components: Components,
    labels: np.ndarray,
    costs: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
) -> tuple[np.ndarray, np.ndarray]:
    """Pack the components that have a cost.

    Return the cost that the packing leaves unexplained in each, and the least weight in each.
    """
    objective, homes, count = components.objective, components.of_group, len(costs)
    clusters, counts = labels_of_groups(labels, components.groups), np.bincount(components.groups)
    _, members, exclusion_groups = components.constraints
    own = costs[components.labels[members]] > 0
    limits = exclusion_limits(components.groups[members[own]], exclusion_groups[own], homes)
    pair_gains = _add_cannot_links(components.pair_gains(costs > 0), limits)
    inside, sizes = clusters[pair_gains.u] == clusters[pair_gains.v], abs(pair_gains.w)
    overruled = np.flatnonzero(inside != (pair_gains.w > 0))
    pairs = np.bincount(homes, counts * (np.bincount(labels)[clusters] - counts), count) / 2
    absent = pairs - np.bincount(
        homes[pair_gains.u], inside * counts[pair_gains.u] * counts[pair_gains.v], count
    )
    absent *= (costs > 0) * (objective.repulsion > 0)
    # Every clustering pays the rest of the cost, such as for a negative edge between must-links.
    avoidable = (
        np.bincount(homes[pair_gains.u[overruled]], sizes[overruled], count)
        + objective.repulsion * absent
    )
    faults = np.bincount(homes[pair_gains.u[overruled]], minlength=count) + absent
    units = np.where(avoidable > 0, avoidable / np.maximum(faults, 1), 1).clip(1e-300)
    finest = np.full(count, objective.repulsion or math.inf)
    np.minimum.at(finest, homes[pair_gains.u[sizes > 0]], sizes[sizes > 0])

    # A smaller capacity keeps a packing valid, and none need be above its component's cost.
    most = np.where(sizes < math.inf, costs[homes[pair_gains.u]], math.inf)
    pair_gains = pair_gains._replace(w=pair_gains.w.clip(-most, most) / units[homes[pair_gains.u]])
    repulsions = np.minimum(objective.repulsion, costs) / units
    packing = _Packing(pair_gains, counts * np.sqrt(repulsions)[homes], clusters)
    bounds, history, whole = np.zeros(count), [0.0], objective.is_integral
    total = (avoidable / units).sum()
    for sets in packing.rounds(rng, deadline):
        owners = homes[packing.pairs.u[sets.items[sets.starts[:-1]]]]
        bounds = np.maximum(bounds, np.bincount(owners, sets.gains * sets.amounts, count))
        history.append(float(bounds.sum()))
        gaps = avoidable - bounds * units
        is_slow = len(history) > 4 and 0 < history[-1] <= history[-4] * (1 + _LEAST_GAIN)
        is_close = packing.is_plus.sum() > _FEW_EDGES and history[-1] >= (1 - _LEAST_GAIN) * total
        is_done = (gaps <= np.maximum(ROUNDING * costs, 0.999 * whole)).all()
        if is_slow or is_close or is_done or deadline.passed():
            break
    return gaps, finest


class _Packing:
    """A fractional packing of stars and cycles, improved in rounds.

    The items are ``pairs``, whose weights are their capacities. A pair without an edge is added
    when a star first uses it.
    """

    def __init__(self, pair_gains: EdgeList, sizes: np.ndarray, labels: np.ndarray) -> None:
        """Start with no sets.

        An absent pair's capacity is the product of the ``sizes`` of its ends.
        """
        self._sizes = sizes
        self.is_plus = pair_gains.w > 0
        self.pairs = pair_gains._replace(w=np.maximum(np.abs(pair_gains.w), 1e-300))
        self._sets, self._prices = Sets.empty(), np.zeros(len(pair_gains.w))
        self._has_stars = bool(sizes.any())
        if not self._has_stars:
            # The best prices are often 1 on the pairs that a good clustering overrules.
            self._prices += _FIRST_PRICE * (
                (labels[pair_gains.u] == labels[pair_gains.v]) != self.is_plus
            )
        self._cycles = None if self.is_plus.all() else CycleSearch(self.pairs, self.is_plus)

    def rounds(self, rng: np.random.Generator, deadline: Deadline) -> Iterator[Sets]:
        """Yield a feasible packing after each round."""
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


def _add_cannot_links(pair_gains: EdgeList, limits: ClusterLimits) -> EdgeList:
    """Give the gain -inf to pairs that share an exclusion group.

    All such pairs may be too many. So each member gets a few partners from the whole graph, and a
    few from around each of its "+" neighbours.
    """
    if len(limits.exclusion_groups) == 0:
        return pair_gains
    plus, members = pair_gains.where(pair_gains.w > 0), limits.members
    centres, around = np.r_[plus.u, plus.v, : pair_gains.n], np.r_[plus.v, plus.u, : pair_gains.n]
    counts = np.diff(limits.starts)[around]
    turns = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    places = np.repeat(limits.starts[around], counts) + turns
    local_groups = ((np.repeat(centres, counts) + 1) << 32) + limits.exclusion_groups[places]
    keys, nodes = (
        np.append(limits.exclusion_groups, local_groups),
        np.append(members, members[places]),
    )
    order = np.argsort(keys, kind="stable")
    keys, nodes = keys[order], nodes[order]
    for shift in range(1, _PARTNERS + 1):
        same = keys[shift:] == keys[:-shift]
        a, b = nodes[shift:][same], nodes[:-shift][same]
        pair_gains = pair_gains.joined(
            EdgeList.between(pair_gains.n, a, b, np.full(len(a), -math.inf))
        )
    return pair_gains.merged(np.minimum)
