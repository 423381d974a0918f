"""Correlation clustering of a dense graph from a few dozen neighbours of each node.

A first sample proposes clusters. A fresh one keeps those that are really dense and assigns each
node to one, with more draws where that is close. They become the atoms of an instance small enough
for the usual pipeline. A third sample prices the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import EdgeList, Votes, compact
from ...inputs.access import Probe, shared_rate
from ...search.memory import Deadline, Instance, anneal, best_moves, typical_weight
from ...support.process import scipy
from ..problem import MOST_SMALL, WeightRange, sign_instance

#: The "+" neighbours to draw for each node in a round, and for a node whose cluster is in doubt.
DRAWS, _DRAWS_IN_DOUBT = 24, 96
# A choice is in doubt when it leads by fewer standard errors than this.
_DOUBT_SIGMAS = 3.0
# Where nodes stay in doubt, the cost may exceed the best by about this times their share, up
# to the second number.
_LOSS_IN_DOUBT, _MOST_LOSS = 0.25, 0.1
_PILOT = 1024
# Draws cannot tell a cluster from noise if it holds less than this share of its nodes' edges.
_LEAST_SHARE = 0.1


class Draws(NamedTuple):
    """A sample of each node's "+" neighbours.

    Node ``v[i]`` drew the "+" neighbour ``u[i]``, which stands for ``rates[v[i]]`` entries.
    """

    v: np.ndarray
    u: np.ndarray
    rates: np.ndarray

    def edges(self, degrees: np.ndarray) -> EdgeList:
        """Return the drawn edges, weighted so that each pair has its true weight in expectation."""
        v, u = self.v, self.u
        weights = self.rates[v] * shared_rate(degrees[v], degrees[u]) / degrees[v]
        return EdgeList.between(len(degrees), u, v, weights).merged(np.add)


class RowSampler:
    """Draws from the rows of a graph whose nodes are their own positions."""

    def __init__(self, probe: Probe) -> None:
        self.probe = probe
        self.degrees = probe.degrees(np.arange(probe.reader.n))
        self.entries = int(self.degrees.sum())
        #: The share of entries that are "+" edges.
        self.plus_share = 1.0
        #: The range of the weights that the pilot met, and the "+" degrees that the draws suggest.
        self.weights, self._plus_degrees = WeightRange(), np.zeros(len(self.degrees))
        if self.degrees.any():
            size = int(min(_PILOT, len(self.degrees), probe.reader.remaining / 8))
            v = probe.rng.choice(len(self.degrees), size, p=self.degrees / self.degrees.sum())
            u, weights = probe.entries(v, probe.rng.integers(self.degrees[v]))
            self.weights = WeightRange.of(weights[u != v])
            self.plus_share = (np.count_nonzero(weights > 0) + 1) / (size + 1)

    def draw(self, wanted: np.ndarray | int) -> Draws:
        """Draw about ``wanted`` "+" neighbours a node, with at most a third of the budget."""
        counts = np.minimum(np.ceil(wanted / self.plus_share), self.degrees)
        affordable = self.probe.reader.remaining / 3
        if counts.sum() > affordable:
            counts = np.minimum(counts, np.maximum(counts * (affordable / counts.sum()) // 1, 1))
        v, places = self.probe.spread(self.degrees, counts.astype(np.int64))
        u, weights = self.probe.entries(v, places)
        draws = Draws(v[weights > 0], u[weights > 0], self.degrees / np.maximum(counts, 1))
        guesses = np.bincount(draws.v, minlength=len(counts)) * draws.rates
        self._plus_degrees = np.where(counts > 0, guesses, self._plus_degrees)
        return draws

    def instance(self) -> tuple[np.ndarray, Instance, float]:
        """Each node's atom, the instance on the atoms, and the share of the cost left unexplained.

        That share is what the draws may have missed: whole clusters, or the borders between them.
        """
        labels = propose_clusters(self.draw(DRAWS).edges(self.degrees), self.probe.rng)
        draws = self.draw(DRAWS)
        labels, in_doubt = assign_nodes(labels, draws)
        if in_doubt.any():
            more = self.draw(in_doubt * _DRAWS_IN_DOUBT)
            certain = ~in_doubt[draws.v]
            v, u = np.append(draws.v[certain], more.v), np.append(draws.u[certain], more.u)
            draws = Draws(v, u, np.where(in_doubt, more.rates, draws.rates))
            labels, in_doubt = assign_nodes(labels, draws)
        graph = atom_graph(labels, draws.edges(self.degrees))
        return (
            labels,
            graph,
            max(
                _unexplained_share(labels, draws), min(_LOSS_IN_DOUBT * in_doubt.mean(), _MOST_LOSS)
            ),
        )

    def read_short_rows(self) -> tuple[EdgeList, np.ndarray]:
        """The "+" edges of the nodes that may be in small components, and a flag on those nodes."""
        n, probe = len(self.degrees), self.probe
        edges, is_whole = EdgeList(n, none := np.zeros(0, np.int64), none, none), np.zeros(n, bool)
        nodes = np.flatnonzero(self._plus_degrees < MOST_SMALL)
        while len(nodes) and (lengths := self.degrees[nodes]).sum() <= probe.reader.remaining / 4:
            owners, places = probe.spread(lengths, lengths)
            u, weights = probe.entries(nodes[owners], places)
            found = EdgeList.between(n, nodes[owners], u, weights).where(weights > 0)
            edges, is_whole[nodes] = edges.joined(found), True
            is_short = np.bincount(owners, weights > 0, len(nodes)) < MOST_SMALL
            near = np.unique(u[is_short[owners] & (weights > 0)])
            # The draws may have overstated a short row, but hardly by this much.
            nodes = near[~is_whole[near] & (self._plus_degrees[near] < 4 * MOST_SMALL)]
        return edges, is_whole


def propose_clusters(edges: EdgeList, rng: np.random.Generator) -> np.ndarray:
    """Cluster a sample of the edges, in which one edge stands for many."""
    temperature = 0.3 * typical_weight(edges.w)
    return anneal(sign_instance(edges), np.arange(edges.n), temperature, 8, rng, Deadline())


def assign_nodes(labels: np.ndarray, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """Move each node to the dense cluster that gains most by fresh draws, or leave it alone.

    Also return which nodes are in doubt.
    """
    n, (v, u, rates) = len(labels), draws
    sizes = np.bincount(labels)
    inside = np.bincount(labels[v], rates[v] * (labels[v] == labels[u]), len(sizes))
    dense = (2 * inside > sizes * (sizes - 1.0)) & (sizes > 1)
    draw_weights = scipy.sparse.csr_array((2 * rates[v], (v, u)), (n, n))
    totals = np.where(dense, sizes, np.inf)
    choice, best, second = best_moves(Votes.of(draw_weights, labels), labels, np.ones(n), totals)
    noise = np.sqrt(np.bincount(v, minlength=n) * rates * np.maximum(rates - 1, 0))
    in_doubt = np.abs(best - second.clip(0)) < _DOUBT_SIGMAS * noise
    return compact(np.where(best > 0, choice, n + np.arange(n))), in_doubt


def _unexplained_share(labels: np.ndarray, draws: Draws) -> float:
    """Return the share of the cost that missed clusters might save.

    They can save no more than the edges of the nodes that have no cluster.
    """
    v, u, rates = draws
    sizes, edges = np.bincount(labels), rates[v] / 2
    every = np.bincount(labels[v], edges, len(sizes))
    inside = np.bincount(labels[v], edges * (labels[v] == labels[u]), len(sizes))
    cost = every.sum() - 2 * inside.sum() + (sizes * (sizes - 1) / 2).sum()
    unclustered = (inside < _LEAST_SHARE * every)[labels[v]]
    partly_read = (rates[v] > 1) & (rates[u] > 1)
    return float(edges[unclustered & partly_read].sum() / max(cost, 1))


def atom_graph(labels: np.ndarray, edges: EdgeList) -> Instance:
    """Contract a sample. Two atoms cannot have more edges than pairs, however the draws fell."""
    graph = sign_instance(edges).contract(labels)
    pairs = np.repeat(graph.sizes, np.diff(graph.indptr)) * graph.sizes[graph.indices]
    return graph._replace(weights=np.minimum(graph.weights, 2 * pairs))
