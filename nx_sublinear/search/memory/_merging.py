"""Greedy merges of clusters, in parts that fit in the processor's cache.

One queue for a large graph would jump all over its memory, and take three times as long for each
edge.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core import additive_linkage, compact, connected_components, link_within, roots_of
from ._deadline import Deadline
from ._greedy import LEAST_GAIN
from ._instance import Instance

# A graph with more entries than this is split into its components, and a component with more than
# the second number into runs of consecutive nodes that have so many.
_SPLIT_ENTRIES, _RUN_ENTRIES = 2**17, 2**19
# Runs are used only if they cut less than this share of the edges, as in a lattice. There they cost
# 0.01% after the local search.
_MOST_CUT = 0.2


def merged_greedily(graph: Instance, deadline: Deadline) -> np.ndarray:
    """Merge the two clusters that gain most, until none gain."""
    link = partial(additive_linkage, least=LEAST_GAIN, should_stop=deadline.passed)
    n, edges = graph.n, graph.edges()
    if len(graph.indices) <= _SPLIT_ENTRIES:
        return compact(roots_of(link(edges, graph.sizes), n))
    parts = connected_components(n, edges.u, edges.v)
    is_giant = np.bincount(parts, graph.lengths)[parts] > _RUN_ENTRIES
    runs = compact(np.where(is_giant, n + graph.indptr[:-1] // _RUN_ENTRIES, parts))
    is_cut = runs[edges.u] != runs[edges.v]
    if not 0 < is_cut.mean() < _MOST_CUT:
        return compact(roots_of(link_within(link, edges, graph.sizes, parts), n))
    # A run cannot see its cut edges, so it makes only the merges that gain more than most edges do.
    gains = edges.w - graph.sizes[edges.u] * graph.sizes[edges.v]
    floor = float(np.median(gains[gains > 0])) if (gains > 0).any() else 0.0
    merges = link_within(partial(link, floor=floor), edges.where(~is_cut), graph.sizes, runs)
    coarse = graph.contract(labels := compact(roots_of(merges, n)))
    return compact(roots_of(link(coarse.edges(), coarse.sizes), coarse.n))[labels]
