"""Two sources, of which a cluster holds at most one record each: a matching of most weight."""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, best_matching
from ..partitions import Deadline
from ._components import Components


def cluster_by_matching(
    components: Components, labels: np.ndarray, deadline: Deadline
) -> np.ndarray:
    """Label the components in which each group bears one of two tags, and say which those are."""
    (_, bearers, tags), homes, count = (
        components.constraints,
        components.of_group,
        len(components.sizes),
    )
    if not len(tags):
        return np.zeros(count, bool)
    none = tags.max() + 1
    sources = np.full(len(homes), none)
    np.minimum.at(sources, components.groups[bearers], tags)
    lowest, highest = np.full(count, none), np.zeros(count, np.int64)
    np.minimum.at(lowest, homes, sources)
    np.maximum.at(highest, homes, sources)
    is_left = sources == lowest[homes]
    others = np.bincount(homes, ~is_left & (sources != highest[homes]), count)
    chosen = (components.sizes > 1) & (highest < none) & (others == 0)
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
