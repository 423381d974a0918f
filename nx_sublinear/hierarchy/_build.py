"""Building a tree of low Dasgupta cost on a graph that is in memory.

The first tree comes from average linkage, and subtrees then move to where they cost least. Average
linkage errs early on a sparse, noisy graph, and moves are slow to mend that. So a large graph is
split into communities first, and each is linked separately.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..core import (
    EdgeList,
    Tree,
    average_linkage,
    complete_tree,
    labels_of_groups,
    link_within,
    roots_of,
    stable_order,
)
from ..search.memory import Deadline, typical_weight
from ..search.modularity import maximise_modularity, modularity_instance
from ._exact import optimal_merges
from ._regraft import regraft

Report = Callable[[int, int], None]
#: The length of the progress bar, and where the start is complete.
STAGES, _STARTED = 100, 30

_SOLVED_EXACTLY = 12
_LIGHTEST = 1e-9
# The local search may take this many steps for each edge, within these limits in all.
_STEPS_PER_EDGE, _FEWEST_STEPS, _STEPS_BEFORE_SAVING = 600, 2**22, 3.2e8
_FEWEST_STEPS_PER_EDGE = 100
# A start from communities leaves less to mend.
_SHARE_AFTER_COMMUNITIES = 0.45
# Smaller graphs have steps enough to mend any start.
_LARGE_EDGES = 2**17
#: The communities must give a tree that costs less than this share of one that follows the degrees.
CLEAR_GAIN = 0.9


def positive_sizes(sizes: np.ndarray) -> np.ndarray:
    """Scale the sizes of leaves so that the least is 1.

    A leaf of size 0 could go anywhere, and goes where a very light one would.
    """
    light = np.maximum(sizes / (sizes.max() or 1), _LIGHTEST)
    return light / light.min()


def build_merges(
    edges: EdgeList,
    sizes: np.ndarray,
    rng: np.random.Generator,
    report: Report = lambda done, total: None,
    deadline: Deadline | None = None,
    whole: int = 0,
) -> np.ndarray:
    """Build a tree on distinct, positive edges. Node v counts as ``sizes[v]`` leaves.

    The ``deadline`` ends the moves of subtrees. A part of a graph with ``whole`` edges gets only
    its share of the steps.
    """
    if edges.n <= 1:
        return np.zeros((0, 2), np.int64)
    if edges.n <= _SOLVED_EXACTLY:
        return optimal_merges(edges, sizes)
    m, merges = len(edges.w), None
    report(0, STAGES)
    if m >= _LARGE_EDGES:
        merges = _start_from_communities(edges, sizes, rng, report)
    whole = max(whole, m, 1)
    steps = np.clip(_STEPS_PER_EDGE * whole, _FEWEST_STEPS, _STEPS_BEFORE_SAVING)
    steps = max(steps, _FEWEST_STEPS_PER_EDGE * whole) * (max(m, 1) / whole)
    if merges is not None:
        steps *= _SHARE_AFTER_COMMUNITIES
    else:
        merges = average_linkage(edges, sizes, lambda share: report(int(_STARTED * share), STAGES))

    def moving(share: float) -> None:
        report(_STARTED + int((STAGES - _STARTED) * share), STAGES)

    merges = complete_tree(merges, edges.n)
    return regraft(merges, edges, sizes, steps, rng, moving, deadline or Deadline())


def _start_from_communities(
    edges: EdgeList, sizes: np.ndarray, rng: np.random.Generator, report: Report
) -> np.ndarray | None:
    """Link each community by average linkage, and build a tree on top of those.

    Return None if the communities are too faint to help.
    """
    graph = modularity_instance(edges._replace(w=edges.w / typical_weight(edges.w)))
    labels = maximise_modularity(graph, rng, np.arange(edges.n))
    del graph
    report(_STARTED // 3, STAGES)
    inside = labels[edges.u] == labels[edges.v]
    between = edges.where(~inside).contracted(labels, int(labels.max()) + 1)
    totals = np.bincount(labels, sizes)
    if len(between.w) > len(edges.w) // 4:
        return None
    top = Tree(build_merges(between, totals, rng), totals)
    # Within a community, an edge is priced as in a tree that splits it at random.
    cost = top.cost(between) + 2 / 3 * float((edges.w * inside * totals[labels[edges.u]]).sum())
    if cost > CLEAR_GAIN * cost_by_degrees(edges, shedding_sizes(edges.strengths(), sizes)):
        return None
    report(_STARTED // 2, STAGES)
    merges = link_within(average_linkage, edges.where(inside), sizes, labels)
    # Communities are connected, so each has become one tree.
    roots = labels_of_groups(roots_of(merges, edges.n), labels)
    names = np.append(roots, edges.n + len(merges) + np.arange(len(top.merges)))
    return np.concatenate([merges, names[top.merges]])


def shedding_sizes(strengths: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the size of each node's parent in the tree that follows the degrees.

    That tree sheds nodes one by one, the lightest for its size first.
    """
    order = stable_order(-strengths / sizes)
    reach = np.empty(len(sizes))
    reach[order] = sizes[order].cumsum()
    return reach


def cost_by_degrees(edges: EdgeList, reach: np.ndarray) -> float:
    """Return the cost of the tree that has these ``shedding_sizes``."""
    return float((edges.w * np.maximum(reach[edges.u], reach[edges.v])).sum())
