"""Weights of another order, such as 1e9 for "these belong together".

A search that is scaled to them cannot see the others. So the heaviest are clustered first, by
themselves, and what they join stays joined in the rest. No proof relies on this heuristic.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import EdgeList, connected_components
from ...search.memory import POWERS, count_by_power
from ._components import Components
from ._constraints import Constraints
from ._objective import Objective

# The heavy edges end above a gap of so many powers of two, or when they span so many.
_GAP, _WIDTH = 10, 28
# If more than this share of the positive edges lie above a gap, they are the ordinary ones.
_MOST_HEAVY = 0.9


class Tier(NamedTuple):
    """The weights from ``least`` up. Searches in memory and in shards both go by this rule."""

    least: float

    @classmethod
    def heaviest(cls, counts: np.ndarray) -> Tier | None:
        """Return the heaviest tier, or None if one search can weigh all the positive edges.

        ``counts`` are those of ``count_by_power``.
        """
        powers = np.flatnonzero(counts)[::-1]
        are_few = counts[powers[:-1]].cumsum() <= _MOST_HEAVY * counts.sum()
        ends, depths = are_few & (-np.diff(powers) > _GAP), powers[:1] - powers[1:]
        if depths.max(initial=0) > _WIDTH + _GAP:  # Otherwise that tier would see all the edges.
            ends |= depths > _WIDTH
        return cls(float(POWERS[powers[ends.argmax()]])) if ends.any() else None

    def holds(self, weights: np.ndarray) -> np.ndarray:
        """Mark the heavy weights. Inside a cluster, those become must-links for the later tiers."""
        return weights >= self.least

    def seen(self, weights: np.ndarray, repulsion: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights with 0 for those far below this tier, and which of them stay edges."""
        floor = self.least * 2.0**-_GAP
        is_seen = abs(weights) >= floor
        # A light pair has to stay an edge if absent pairs are heavy.
        return weights * is_seen, is_seen | (repulsion >= floor)


class HeavyTier(NamedTuple):
    """A problem in memory, with its heaviest tier."""

    objective: Objective
    constraints: Constraints
    tier: Tier

    @classmethod
    def of(cls, objective: Objective, constraints: Constraints) -> HeavyTier | None:
        if objective.by_sign:
            return None
        objective = objective.shrunk()
        tier = Tier.heaviest(count_by_power(objective.edges.w))
        return tier and cls(objective, constraints, tier)

    def heavy(self) -> Components:
        """The problem of the heavy edges, and of those that are close enough to outvote one."""
        edges = self.objective.edges
        w, is_kept = self.tier.seen(edges.w, self.objective.repulsion)
        edges = edges._replace(w=w).where(is_kept)
        return Components(self.objective._replace(edges=edges), self.constraints)

    def rest(self, labels: np.ndarray) -> Components:
        """The problem that is left by these clusters of ``heavy``, up to a constant cost.

        All edges between two groups of must-linked nodes are added up on one of them. A heavy sum
        that ``labels`` cut stays cut, so that nothing of its order is left to blind a search.
        """
        n, u, v, w = edges = self.objective.edges
        is_joined = self.tier.holds(w) & (labels[u] == labels[v])
        constraints = self.constraints.with_must(u[is_joined], v[is_joined])
        groups = constraints.groups(n)
        _, u, v, w = edges = edges.where(groups[u] != groups[v])
        keys = EdgeList.between(n, groups[u], groups[v], w).pairs()
        _, firsts, pair, counts = np.unique(keys, True, True, True)
        sums, u, v = np.bincount(pair, w).astype(float), u[firsts], v[firsts]
        sums[self.tier.holds(sums) & (labels[u] != labels[v])] = 0
        members = np.bincount(groups)[groups]
        with np.errstate(over="ignore"):
            pays = sums > self.objective.repulsion * (members[u] * members[v] - counts)
        parts = connected_components(n, groups[u[pays]], groups[v[pays]])[groups]
        weights = np.zeros(len(w))
        weights[firsts] = sums
        is_kept = (parts[u] == parts[v])[pair] & ((weights != 0) | (self.objective.repulsion > 0))
        edges = edges._replace(w=weights).where(is_kept)
        return Components(self.objective._replace(edges=edges), constraints)
