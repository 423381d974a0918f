"""The cluster LP: give sets of nodes amounts that cover each node once, at the greatest gain."""

from __future__ import annotations

import numpy as np

from ...core import compact, connected_components
from ...search.memory import Deadline, Instance
from ._packing import Sets, reweigh, solve_lp_by_highs
from ._pricing import Effort, profitable_clusters

# A node of an atom may lack edges to this share of the atom, and may have as many edges that leave
# it.
_ATOM_TOLERANCE = 0.15
_NEW_AMOUNT, _DEAD_AMOUNT, _LEAST_AMOUNT = 0.02, 1e-5, 1e-3
# This share of the searches start from a cluster in use, and the others from one node.
_FROM_HOME = 0.6
# In ``converge``, the rounds cycle through these factors on the prices. At full prices a search
# collects cheap nodes, and misses natural clusters that overlap those in use, as in a line graph.
_DISCOUNTS = (0.0, 1.0, 0.5, 1.0, 0.8, 1.0)
# Noise in the prices breaks ties anew. Without it, line graphs end 0.4% above their optimum.
_NOISE = 0.1
# ``converge`` ends when a whole cycle of discounts gains less than this share of the cost.
_LEAST_PROGRESS = 3e-4
# Multiplicative weights overshoot on sets that gain more than this, so such gains are scaled down.
_LARGEST_GAIN = 30.0
# Up to this many nodes HiGHS solves the LP, as it is as quick there. Without it, one small graph in
# 150 ends over 1% too high.
_MOST_FOR_HIGHS = 64


def find_atoms(graph: Instance, labels: np.ndarray) -> np.ndarray:
    """Preclustering: the near-cliques within a clustering, and every other node alone.

    It is for signs alone, where a "+" pair weighs 2.
    """
    degrees = graph.inside(np.zeros(graph.n, np.int64)) / 2
    alone = graph.n + np.arange(graph.n)
    for _ in range(4):
        inside, sizes = graph.inside(labels) / 2, np.bincount(labels, graph.sizes)[labels]
        faults = np.maximum(degrees - inside, graph.sizes * (sizes - graph.sizes) - inside)
        loose = (faults > _ATOM_TOLERANCE * graph.sizes * sizes) & (sizes > graph.sizes)
        if not loose.any():
            return compact(labels)
        has_loose = np.bincount(labels, loose)[labels] > 0
        before, labels = labels, np.where(loose, alone, labels)
    return compact(np.where(has_loose, alone, before))


def clusters_of(graph: Instance, labels: np.ndarray, amount: float) -> Sets:
    """Return the clusters with a positive gain, as sets that each have this amount."""
    labels = compact(labels)
    gains = np.bincount(labels, graph.node_gains(labels))
    sets = Sets.of(np.bincount(labels), np.argsort(labels, kind="stable"), gains, amount)
    return sets.where(gains > 0)


class Relaxation:
    """The restricted cluster LP: the clusters so far, their amounts, and the nodes' prices."""

    def __init__(self, graph: Instance, rng: np.random.Generator, deadline: Deadline) -> None:
        self.graph, self.rng, self.deadline = graph, rng, deadline
        self.sets = Sets.empty()
        self.prices = np.zeros(graph.n)

    def offer(self, clusterings: list[np.ndarray]) -> None:
        """Add the clusters of whole clusterings. Prices restart at the nodes' mean shares."""
        part = 1 / (len(clusterings) + bool(len(self.sets.gains)))
        self.sets = self.sets._replace(amounts=part * np.maximum(self.sets.amounts, _NEW_AMOUNT))
        for labels in clusterings:
            self.sets = self.sets.joined(clusters_of(self.graph, labels, part))
        self.prices = np.mean([self.graph.node_gains(x) for x in clusterings], axis=0).clip(0)

    def improve(self, rounds: int, steps: int, effort: Effort) -> None:
        """Alternate between multiplicative weights and the search for new clusters."""
        for _ in range(rounds):
            reweigh(self.sets, np.ones(self.graph.n), self.prices, steps, self.deadline)
            self._add_columns(self.prices, effort, _FROM_HOME)
        reweigh(self.sets, np.ones(self.graph.n), self.prices, 2 * steps, self.deadline)

    def converge(self, incumbent: np.ndarray, rounds: int, steps: int, effort: Effort) -> Sets:
        """Like ``improve``, until that stalls. Return the best feasible solution on the way."""
        best, costs, most = self.solution(incumbent), [], self.graph.max_gain()
        for turn in range(rounds):
            discount = _DISCOUNTS[turn % len(_DISCOUNTS)]
            noise = self.rng.uniform(-_NOISE, _NOISE, self.graph.n)
            self._add_columns(discount * self.prices + noise, effort, discount * _FROM_HOME)
            self._solve(steps)
            best = _better_by_region(self._feasible(), best, self.graph.n)
            costs.append(most - best.total_gain)
            before = costs[-1 - len(_DISCOUNTS)] if turn >= len(_DISCOUNTS) else np.inf
            if costs[-1] <= 0 or before - costs[-1] < _LEAST_PROGRESS * costs[-1]:
                break
        self._solve(3 * steps)
        return _better_by_region(self._feasible(), best, self.graph.n)

    def _solve(self, steps: int) -> None:
        """Set the amounts and the prices for the sets so far."""
        n, sets = self.graph.n, self.sets
        if n <= _MOST_FOR_HIGHS:
            sets, self.prices = solve_lp_by_highs(sets, n)
            self.sets = sets._replace(amounts=np.maximum(sets.amounts, 2 * _DEAD_AMOUNT))
            return
        region, units = _regions(sets, n), np.ones(n)
        np.maximum.at(units, region[sets.firsts], sets.gains / _LARGEST_GAIN)
        scaled = sets._replace(gains=sets.gains / units[region[sets.firsts]])
        prices = self.prices / units[region]
        reweigh(scaled, np.ones(n), prices, steps, self.deadline)
        self.prices = prices * units[region]

    def _add_columns(self, prices: np.ndarray, effort: Effort, from_home: float) -> None:
        """Drop the sets that have died out, and add those that pay at these prices."""
        graph, rng, sets = self.graph, self.rng, self.sets.where(self.sets.amounts > _DEAD_AMOUNT)
        homes = assign_to_sets(sets, graph.n, rng)
        # Larger clusters take longer to search and have more roots, so fewer of those are used.
        is_root = rng.random(graph.n) * np.append(sets.lengths, 1)[homes] < effort.roots
        roots = rng.permutation(np.flatnonzero(is_root))
        homes = np.where(rng.random(len(roots)) < from_home, homes[roots], -1)
        new = profitable_clusters(graph, prices, sets, roots, homes, effort, self.deadline)
        self.sets = sets.joined(new._replace(amounts=np.full(len(new.gains), _NEW_AMOUNT)))

    def _feasible(self) -> Sets:
        return self.sets.feasible(np.ones(self.graph.n), _LEAST_AMOUNT)

    def solution(self, incumbent: np.ndarray) -> Sets:
        """Amounts that cover no node more than once, and gain no less than ``incumbent``."""
        theirs = clusters_of(self.graph, incumbent, 1.0)
        return _better_by_region(self._feasible(), theirs, self.graph.n)


def _regions(sets: Sets, n: int) -> np.ndarray:
    """For each node, its component under the overlaps of the sets."""
    return connected_components(n, sets.firsts.repeat(sets.lengths), sets.items)


def _better_by_region(ours: Sets, theirs: Sets, n: int) -> Sets:
    """Combine two feasible solutions, by taking the better in each region.

    Ties go to ``theirs``.
    """
    region = _regions(ours.chained(theirs), n)
    lead = np.bincount(region[ours.firsts], ours.gains * ours.amounts, n).astype(float)
    lead -= np.bincount(region[theirs.firsts], theirs.gains * theirs.amounts, n)
    wins = [lead[region[sets.firsts]] > 1e-9 for sets in (ours, theirs)]
    return ours.where(wins[0]).joined(theirs.where(~wins[1]))


def add_singletons(sets: Sets, n: int) -> Sets:
    """Fill each node up to an amount of exactly 1."""
    missing = 1 - sets.coverage(n)
    nodes = np.flatnonzero(missing > 1e-12)
    return sets.joined(Sets.of(np.ones_like(nodes), nodes, np.zeros(len(nodes)), missing[nodes]))


def assign_to_sets(sets: Sets, n: int, rng: np.random.Generator) -> np.ndarray:
    """For each node, one of its sets with odds by amount, or -1 if it has none.

    The sets race with exponential clocks, and each node joins the first of its own. On a feasible
    solution that is the cluster-based rounding, Algorithms 10 and 12.
    """
    order = np.argsort(rng.exponential(size=len(sets.gains)) / sets.amounts)
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    first = np.full(n, len(order))
    np.minimum.at(first, sets.items, np.repeat(places, sets.lengths))
    return np.append(order, -1)[first]
