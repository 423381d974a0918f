"""Two sources, of which a cluster holds at most one record each: a matching of most weight."""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, best_matching
from ..partitions import Deadline
from ._components import Components
from ._reduction import tag_limits


def cluster_by_matching(
    components: Components, labels: np.ndarray, deadline: Deadline
) -> np.ndarray:
    """Label the components whose groups lie on two sides, and say which those are.

    The groups of a side all bear one tag, unless it has only one. Nothing outside a component has
    a say, not even in which side is the left one.
    """
    (_, bearers, tags), homes = components.constraints, components.of_group
    count, limits = len(components.sizes), tag_limits(bearers, tags, components.labels)
    if not len(limits.tags):
        return np.zeros(count, bool)
    sides = len(limits.tags) + np.arange(len(homes))
    np.minimum.at(sides, components.groups[limits.bearers], limits.tags)
    firsts, others = np.full(count, len(homes)), np.full(count, -1)
    np.minimum.at(firsts, homes, np.arange(len(homes)))
    is_left = sides == sides[firsts][homes]
    others[homes[~is_left]] = sides[~is_left]
    has_third = np.bincount(homes, ~is_left & (sides != others[homes]), count) > 0
    chosen = (components.sizes > 2) & ~has_third
    if chosen.any():
        rows = is_left & chosen[homes]
        partners = best_matching(_candidates(components, chosen), rows, deadline.passed)
        nodes = np.flatnonzero(chosen[components.labels])
        groups, members = components.groups[nodes], np.empty_like(homes)
        members[groups] = nodes
        labels[nodes] = members[np.minimum(groups, partners[groups])]
    return chosen


def _candidates(components: Components, chosen: np.ndarray) -> EdgeList:
    """The pairs of groups that gain by being together, and may be."""
    from scipy.sparse import csr_array

    pairs, (_, bearers, tags) = components.pair_gains(chosen), components.constraints
    pairs = pairs.where(pairs.w > 0)
    bears = csr_array(
        (np.ones(len(tags)), (components.groups[bearers], tags)), (pairs.n, tags.max() + 1)
    )
    return pairs.where((bears[pairs.u] * bears[pairs.v]).sum(axis=1) == 0)
