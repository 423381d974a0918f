"""The Dasgupta cost of the tree that a label for every node describes, from random edges."""

from __future__ import annotations

import math

import numpy as np

from ...core import Contracted, Tree
from ...inputs.access import Reader
from ...inputs.nodedata import Labels
from ...sampling import FEWEST_SAMPLES, UNKNOWN, Bounds, Options, jackknife_reach
from ...search.labels import label_whole_graph
from ._contracted import estimated_ranks, labelled_value, top_tree, trie_meeting_sizes
from ._samplers import GraphSampler

_GROUPS = 8


class PartialLabels(Exception):
    """The signal that a sampled node has no label, so that the labels are seeds."""


class LabelSampler(GraphSampler):
    """The sampler of the cost or the cut that a label for every node gives.

    Random nodes give the clusters' sizes and degree ranks, and random edges the rest.

    With ``single``, all nodes are in one cluster, and no label is read.
    """

    typical_queries = 60.0

    def __init__(
        self, reader: Reader, options: Options, labels: Labels, of_cut: bool, single: bool = False
    ) -> None:
        super().__init__(reader, options)
        self.labels, self.of_cut, self._single = labels, of_cut, single
        # Columns: a random node, and the two ends of a random edge.
        self._codes = np.zeros((0, 3), np.int64)
        self._strengths, self._ties, self._masses = np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0)
        self.contracted = Contracted.of(*np.zeros((4, 0), np.int64))

    def exact(self) -> float:
        whole = label_whole_graph(self.reader, self.labels)
        self.contracted = whole.contracted
        return labelled_value(whole, self.of_cut)

    def _draw(self, size: int) -> None:
        v, u, mass = self.probe.random_edges(size)
        nodes = np.c_[self.probe.random_nodes(size), v, u]
        codes = np.zeros_like(nodes)
        if not self._single:
            codes = self.labels.codes(self.reader.index.nodes_of(nodes.ravel())).reshape(-1, 3)
            if self.labels.partial:
                raise PartialLabels
        strengths = np.zeros(nodes.shape)
        if not self.of_cut:
            inside = (codes[:, 1] == codes[:, 2]) & (mass > 0)
            needed = np.c_[np.ones(size, bool), inside, inside]
            strengths[needed] = self.probe.strengths(nodes[needed])
        self._codes, self._masses = np.r_[self._codes, codes], np.r_[self._masses, mass]
        self._strengths = np.r_[self._strengths, strengths]
        self._ties = np.r_[self._ties, self.options.rng.random(nodes.shape)]

    def bounds(self) -> Bounds:
        size, n, confidence = self.samples, self.reader.n, self.options.confidence
        if size == 0:
            return UNKNOWN
        everything, masses = np.ones(size, bool), self._masses
        self.contracted = self._contract(everything, everything)
        if self.of_cut:
            cut = masses * (self._codes[:, 1] != self._codes[:, 2])
            return self.edge_bounds(masses, cut, 1)
        merges = top_tree(self.contracted).merges
        bounds = self.edge_bounds(masses, self._terms(merges, everything), n)
        if size < FEWEST_SAMPLES or not bounds.value:
            return bounds
        # Estimate the error that comes from the sizes and ranks, by a jackknife over groups of
        # nodes.
        groups = np.arange(size) % _GROUPS
        others = np.array([self._terms(merges, groups != g).mean() for g in range(_GROUPS)])
        noise = jackknife_reach(others, confidence)
        # A top tree costs too little on the sample that it was fitted to, and too much on another.
        # Fit on each half and price on the other, to bound that bias.
        halves = [groups % 2 == 0, groups % 2 == 1]
        fitted = [top_tree(self._contract(everything, half)).merges for half in halves]
        fresh = [self._terms(tree, everything)[~half] for tree, half in zip(fitted, halves)]
        excess = max(float(np.concatenate(fresh).mean()) - bounds.value, 0)
        value = bounds.value + excess / 2
        low = bounds.value - math.hypot(bounds.value - bounds.low, noise)
        high = bounds.value + math.hypot(bounds.high - bounds.value, noise) + excess
        return Bounds(value, max(low, 0), high)

    def _sizes(self, nodes: np.ndarray) -> np.ndarray:
        counts = np.bincount(self._codes[nodes, 0], minlength=self._codes.max() + 1)
        return np.maximum(counts * (self.reader.n / nodes.sum()), 1)

    def _contract(self, nodes: np.ndarray, edges: np.ndarray) -> Contracted:
        a, b = self._codes[edges, 1:].T
        return Contracted.of(self._sizes(nodes), a, b, self._masses[edges] / edges.sum())

    def _terms(self, merges: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Each edge's mass times the size of the cluster in which its ends meet."""
        sizes, (own, a, b) = self._sizes(nodes), self._codes.T
        top, meeting = Tree(merges, sizes), np.zeros(self.samples)
        meeting[a != b] = top.sizes[top.meetings(a[a != b], b[a != b])]
        ranks = self._ties[:, 1:].copy()
        members, inside = _by_code(own, nodes), _by_code(a, a == b)
        for code in inside.keys() & members.keys():
            edges, known = inside[code], self._strengths[members[code], 0]
            strengths = self._strengths[edges, 1:]
            ranks[edges] = estimated_ranks(strengths, ranks[edges], known, np.ones(len(known)))
        within = trie_meeting_sizes(ranks.T, sizes[a])
        return self._masses * np.where(a == b, within, meeting)


def _by_code(codes: np.ndarray, chosen: np.ndarray) -> dict[int, np.ndarray]:
    indices = np.flatnonzero(chosen)
    indices = indices[np.argsort(codes[indices], kind="stable")]
    present, starts = np.unique(codes[indices], return_index=True)
    return dict(zip(present.tolist(), np.split(indices, starts[1:])))
