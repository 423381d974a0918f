"""Greedy merging in shards, where no one queue can hold all edges.

The gains are cut into *strata*, each from a power of two to the next. The levels of Louvain run on
one stratum after another, so merges are in order to within a factor of about two.
"""

from __future__ import annotations

import numpy as np

from ..partitions import (
    GREEDY,
    POWERS,
    Deadline,
    Inertia,
    Searchable,
    draw_salt,
    louvain,
    merge_greedily,
    move_in_place,
)
from ._instance import ShardedInstance

# A stratum ends when a level would have fewer nodes by less than this share of those with edges.
_LEAST_SHRINKAGE = 0.02
# This share of the edges that gain, the lightest, form the last stratum together.
_LAST_SHARE = 0.2
_PASSES = GREEDY[:3]


@merge_greedily.register(ShardedInstance)
def _merge_in_strata(
    graph: ShardedInstance, rng: np.random.Generator, deadline: Deadline
) -> np.ndarray:
    groups, labels = np.arange(graph.n, dtype=np.int32), np.arange(graph.n, dtype=np.int32)
    coarse: Searchable = graph.without_limits()
    floors = _floors(graph)
    while floors and not deadline.passed():
        inertia = Inertia(np.full(coarse.n, floors[-1]), 0.0)
        move_in_place(coarse, labels, _PASSES, draw_salt(rng), inertia, deadline, False, 0)
        del inertia
        if coarse.n - (labels.max() + 1) <= _LEAST_SHRINKAGE * np.count_nonzero(coarse.lengths):
            floors.pop()
            continue
        coarse, groups = coarse.contract(labels), labels[groups]
        if not isinstance(coarse, ShardedInstance):
            return merge_greedily(coarse, rng, deadline)[groups]
        labels = np.arange(coarse.n, dtype=np.int32)
    return louvain(coarse, labels, rng, deadline)[groups]


def _floors(graph: ShardedInstance) -> list[float]:
    """Return the least gain of a merge in each stratum but the last, from the lightest on."""
    counts = graph.gains_by_power()
    return POWERS[(counts > 0) & (counts.cumsum() > _LAST_SHARE * counts.sum())].tolist()
