"""The cluster LP: give sets of nodes amounts that cover each node once, at the greatest gain."""

from __future__ import annotations

import numpy as np

from ..graphs import compact, connected_components
from ..partitions import Deadline, Instance
from ._packing import Sets, reweigh
from ._pricing import profitable_clusters

# An atom's node lacks, and has outside it, at most this share of the atom's size.
_ATOM_TOLERANCE = 0.15
_NEW_AMOUNT, _DEAD_AMOUNT, _LEAST_AMOUNT = 0.02, 1e-5, 1e-3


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
    """The clusters that gain anything."""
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

    def improve(self, rounds: int, steps: int, pricing_steps: float) -> None:
        """Take turns at multiplicative weights and at pricing."""
        graph, rng = self.graph, self.rng
        for _ in range(rounds):
            reweigh(self.sets, np.ones(graph.n), self.prices, steps, self.deadline)
            self.sets = sets = self.sets.where(self.sets.amounts > _DEAD_AMOUNT)
            homes = assign_to_sets(sets, graph.n, rng)
            # Larger clusters take longer to search and have more roots, so fewer of those are used.
            roots = np.flatnonzero(rng.random(graph.n) * np.append(sets.lengths, 1)[homes] < 4)
            roots = rng.permutation(roots)
            homes = np.where(rng.random(len(roots)) < 0.6, homes[roots], -1)
            new = profitable_clusters(
                graph, self.prices, sets, roots, homes, pricing_steps, self.deadline
            )
            self.sets = sets.joined(new._replace(amounts=np.full(len(new.gains), _NEW_AMOUNT)))
        reweigh(self.sets, np.ones(graph.n), self.prices, 2 * steps, self.deadline)

    def solution(self, incumbent: np.ndarray) -> Sets:
        """Amounts that cover no node more than once, and gain no less than ``incumbent``."""
        n = self.graph.n
        ours = self.sets.feasible(np.ones(n), _LEAST_AMOUNT)
        theirs = clusters_of(self.graph, incumbent, 1.0)
        firsts = [sets.items[sets.starts[:-1]] for sets in (ours, theirs)]
        spokes = np.append(np.repeat(firsts[0], ours.lengths), np.repeat(firsts[1], theirs.lengths))
        region = connected_components(n, spokes, np.append(ours.items, theirs.items))
        lead = np.bincount(region[firsts[0]], ours.gains * ours.amounts, n).astype(float)
        lead -= np.bincount(region[firsts[1]], theirs.gains, n)
        wins = [lead[region[first]] > 1e-9 for first in firsts]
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
