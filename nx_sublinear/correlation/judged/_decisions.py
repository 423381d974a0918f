"""The decisions that a clustering makes, how sure each one is, and what answers change in it.

A decision is whether two groups of records are one entity. The groups are two linked clusters, or
the two sides of a merge in a tree within one cluster. Scores between two groups err together, and
answers do not. So an answer is evidence on its whole decision, and is never a constraint.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import EdgeList, Tree, average_linkage, complete_tree, stable_order
from ..problem import SAFE_WEIGHT, Constraints
from ._beliefs import SURE, Features, beliefs_of
from ._calibration import Calibration, chance, places_among

# In the tree within a cluster, an answer adds these log-odds to its own pair.
_ODDS_IN_TREE = 6.0
# Beliefs are overconfident, so questions are chosen as if their log-odds were this much lower.
_TEMPERATURE = 1.5
# A decision that one more answer cannot turn keeps this share of its worth.
_LATER_WORTH = 0.1


class Evidence(NamedTuple):
    """The pairs that have a score or an answer, sorted."""

    #: Their weights: the score less the threshold, and 0 if there is none.
    edges: EdgeList
    is_scored: np.ndarray
    is_asked: np.ndarray
    #: For each pair, 1 for a yes, -1 for a no, and else 0.
    votes: np.ndarray
    #: The log-odds of each pair's score.
    odds: np.ndarray
    #: The log-odds of one unit of weight, and the least share of wrong answers.
    slope: float
    error: float

    @classmethod
    def of(cls, scores: EdgeList, votes: EdgeList, curve: Calibration) -> Evidence:
        with np.errstate(over="ignore"):
            edges = scores._replace(w=(scores.w - curve.threshold).clip(-SAFE_WEIGHT, SAFE_WEIGHT))
        extra = votes.where(places_among(scores, votes) < 0)
        extra = extra._replace(w=np.zeros(len(extra.w)))
        edges = edges.joined(extra).merged(np.add) if len(extra.w) else edges
        is_scored, is_asked = np.ones(len(edges.w), bool), np.zeros(len(edges.w), bool)
        places, by_edge = places_among(edges, votes), np.zeros(len(edges.w), np.int8)
        is_scored[places_among(edges, extra)], is_asked[places] = False, True
        by_edge[places] = votes.w
        odds = curve.odds(edges.w + curve.threshold).clip(-SURE, SURE)
        slope = curve.slope
        if curve.is_of_probabilities:  # A probability of 0 or 1 is as sure as a score can be.
            slope = SURE / max(curve.threshold, 1 - curve.threshold)
        return cls(edges, is_scored, is_asked, by_edge, odds, slope, curve.error)


class Decisions:
    """All decisions of one clustering that have a pair with a score or an answer."""

    def __init__(self, evidence: Evidence, labels: np.ndarray, repulsion: float) -> None:
        self._evidence, self._labels, self._repulsion = evidence, labels, repulsion
        edges, is_scored, _, votes, odds, slope, error = evidence
        self._find(edges._replace(w=chance(odds + _ODDS_IN_TREE * votes) + 1e-9))
        #: The number of pairs between the two sides of each decision.
        self._stakes = stakes = self._sizes.prod(axis=0)
        self._yes, self._no, scored = map(self._sums, (votes > 0, votes < 0, is_scored))
        best, count = np.full(len(stakes), -SURE), scored.clip(1)
        np.maximum.at(best, self._homes, np.where(is_scored, odds, -SURE))
        with np.errstate(over="ignore"):
            gains = slope * (self._sums(edges.w) - repulsion * (stakes - scored)) / np.sqrt(count)
        features = Features(
            gains.clip(-SURE, SURE),
            best * (scored > 0),
            self._sums(odds) / count,
            np.log(count / stakes),
            np.log(count),
        )
        self._beliefs, self._answer = beliefs_of(features, self._yes, self._no, error)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of each pair for each decision."""
        return np.bincount(self._homes, values, len(self._stakes))

    def _find(self, similarities: EdgeList) -> None:
        """Number the decisions. Each side of one is a run of nodes in the order of the tree."""
        (n, u, v, _), labels = similarities, self._labels
        one, other, sizes = labels[u], labels[v], np.bincount(labels)
        inside, across = np.flatnonzero(one == other), np.flatnonzero(one != other)
        merges = average_linkage(similarities.where(inside), np.ones(n))
        tree = Tree(complete_tree(merges, n))
        self._homes = np.empty(len(u), np.int64)
        self._homes[inside] = tree.meetings(u[inside], v[inside])
        keys = EdgeList.between(len(sizes), one[across], other[across], across).pairs()
        order = stable_order(keys)
        is_first = np.diff(keys[order], prepend=-1) > 0
        self._homes[across[order]] = len(merges) + is_first.cumsum() - 1
        self._linked = linked = np.array(np.divmod(keys[order[is_first]], len(sizes)))
        self._order = np.append(stable_order(tree.places[:n]), stable_order(labels))
        self._starts = np.c_[tree.places[merges].T, n + (sizes.cumsum() - sizes)[linked]]
        self._sizes = np.c_[np.append(np.ones(n), tree.sizes)[merges].T, sizes[linked]]

    def weighed(self) -> EdgeList:
        """Return the edges, with those of each answered decision weighing what is now believed."""
        edges, votes, slope = self._evidence.edges, self._evidence.votes, self._evidence.slope
        heard = np.flatnonzero((self._yes + self._no > 0)[self._homes])
        own, w = self._homes[heard], edges.w.copy()
        listed = np.bincount(own)[own]
        # Where answers disagree, the groups are mixed, and each answer speaks for its own pair too.
        dissent = votes[heard] - (self._yes - self._no)[own] / listed
        w[heard] = (self._beliefs[own] + self._answer * dissent) / slope
        # The absent pairs are part of the belief, so the edges of a merge make up for their cost.
        w[heard] += self._repulsion * (self._stakes[own] / listed - 1) * (self._beliefs[own] > 0)
        return edges._replace(w=w)

    def worths(self, constraints: Constraints) -> np.ndarray:
        """Return for each decision about how many pairs one more answer would put right."""
        certainty, asked = abs(self._beliefs), self._sums(self._evidence.is_asked)
        worths = self._stakes * chance(-certainty / _TEMPERATURE)
        worths *= _LATER_WORTH + chance(2 * (self._answer - certainty))
        # Where the judge could not tell, it is likely to say so again.
        worths *= (asked < self._stakes) * 0.25 ** (asked - self._yes - self._no)
        is_parted = constraints.part(self._labels, *self._linked)
        worths[len(worths) - len(is_parted) :] *= ~is_parted
        if constraints.must.size:
            groups, edges = constraints.groups(len(self._labels)), self._evidence.edges
            worths[self._homes[groups[edges.u] == groups[edges.v]]] = 0
        return worths

    def clusters_of(self, chosen: np.ndarray) -> np.ndarray:
        """Return the clusters that these decisions are about."""
        return self._labels[self._order[self._starts[:, chosen]]].ravel()

    def questions(self, chosen: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return two rows of pairs: for each decision, its best open pair, or else a random one."""
        edges, turns = self._evidence.edges, np.full(len(self._stakes), -1)
        turns[chosen] = np.arange(len(chosen))
        places = self._starts[:, chosen] + rng.integers(self._sizes[:, chosen].astype(int))
        pairs = np.sort(self._order[places], axis=0)
        own = np.flatnonzero((turns[self._homes] >= 0) & ~self._evidence.is_asked)
        own = own[np.argsort(-edges.w[own], kind="stable")]
        rows, firsts = np.unique(turns[self._homes[own]], return_index=True)
        pairs[:, rows] = edges.u[own[firsts]], edges.v[own[firsts]]
        return pairs
