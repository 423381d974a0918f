"""Building a tree of low Dasgupta cost on a graph that is in memory."""

from __future__ import annotations

import numpy as np

from ..graphs import EdgeList, joined
from ._agglomerate import average_linkage
from ._exact import optimal_merges
from ._regraft import regraft

_SOLVED_EXACTLY = 12
# The local search may take this many steps for each edge, within these limits in all.
_STEPS_PER_EDGE, _FEWEST_STEPS, _STEPS_BEFORE_SAVING = 600, 2**22, 2**28
_FEWEST_STEPS_PER_EDGE = 100


def build_merges(edges: EdgeList, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Node v counts as ``sizes[v]`` leaves. The edges must be distinct and positive."""
    if edges.n <= 1:
        return np.zeros((0, 2), np.int64)
    if edges.n <= _SOLVED_EXACTLY:
        return optimal_merges(edges, sizes)
    merges = joined(average_linkage(edges, sizes), edges.n)
    m = len(edges.w)
    steps = np.clip(_STEPS_PER_EDGE * m, _FEWEST_STEPS, _STEPS_BEFORE_SAVING)
    return regraft(merges, edges, sizes, max(steps, _FEWEST_STEPS_PER_EDGE * m), rng)
