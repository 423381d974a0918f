"""Two sources, of which a cluster holds at most one record each: a matching of most weight."""

from __future__ import annotations

import numpy as np

from ...core import EdgeList, best_matching
from ...search.memory import Deadline
from ...support.process import scipy
from ..problem import Components, exclusion_limits

# A matched pair that is lighter than this share of the heaviest in its component may have been
# chosen through rounding.
_LIGHTEST = 2.0**-30


def cluster_by_matching(
    components: Components, labels: np.ndarray, deadline: Deadline
) -> np.ndarray:
    """Label the components whose groups lie on two sides, and say which those are.

    A side is one exclusion group, or a single set of must-linked nodes. The result depends on
    nothing outside the component, not even in which side is the left one.
    """
    (_, members, exclusion_groups), homes = components.constraints, components.of_group
    count, limits = (
        len(components.sizes),
        exclusion_limits(members, exclusion_groups, components.labels),
    )
    if not len(limits.exclusion_groups):
        return np.zeros(count, bool)
    sides = len(limits.exclusion_groups) + np.arange(len(homes))
    np.minimum.at(sides, components.groups[limits.members], limits.exclusion_groups)
    firsts, others = np.full(count, len(homes)), np.full(count, -1)
    np.minimum.at(firsts, homes, np.arange(len(homes)))
    is_left = sides == sides[firsts][homes]
    others[homes[~is_left]] = sides[~is_left]
    has_third = np.bincount(homes, ~is_left & (sides != others[homes]), count) > 0
    chosen = (components.sizes > 2) & ~has_third
    if chosen.any():
        partners = _match_heavy_first(_candidates(components, chosen), is_left, homes, deadline)
        nodes = np.flatnonzero(chosen[components.labels])
        groups, representatives = components.groups[nodes], np.empty_like(homes)
        representatives[groups] = nodes
        labels[nodes] = representatives[np.minimum(groups, partners[groups])]
    return chosen


def _match_heavy_first(
    pairs: EdgeList, is_left: np.ndarray, homes: np.ndarray, deadline: Deadline
) -> np.ndarray:
    """Return each group's partner, or the group itself if it has none.

    Pairs so light that they are lost in the rounding of heavy ones are matched again by themselves.
    """
    partners, alone = np.arange(pairs.n), np.arange(pairs.n)
    while len(pairs.w):
        found = best_matching(pairs, is_left & (pairs.strengths() > 0), deadline.passed)
        _, u, v, w = pairs.where(found[pairs.u] == pairs.v)
        heaviest = np.zeros(pairs.n)
        np.maximum.at(heaviest, homes[u], w)
        is_kept = w >= _LIGHTEST * heaviest[homes[u]]
        partners[u[is_kept]], partners[v[is_kept]] = v[is_kept], u[is_kept]
        is_free = (partners == alone) & (heaviest[homes] > 0)
        pairs = pairs.where(is_free[pairs.u] & is_free[pairs.v])
    return partners


def _candidates(components: Components, chosen: np.ndarray) -> EdgeList:
    """Return the pairs of groups that gain by being together and that may be together."""
    if (shrunk := components.objective.shrunk()) is not components.objective:
        components = Components(shrunk, components.constraints)
    pairs, (_, members, exclusion_groups) = components.pair_gains(chosen), components.constraints
    pairs = pairs.where(pairs.w > 0)
    is_member = scipy.sparse.csr_array(
        (np.ones(len(exclusion_groups)), (components.groups[members], exclusion_groups)),
        (pairs.n, exclusion_groups.max() + 1),
    )
    return pairs.where((is_member[pairs.u] * is_member[pairs.v]).sum(axis=1) == 0)
