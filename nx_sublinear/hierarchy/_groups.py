"""The groups of a sharded graph that each become one subtree."""

from __future__ import annotations

import math

import numpy as np

from ..core import common_refinement, compact, stable_order
from ..search.shards import Rows, ShardedGraph, Weighing, loads_of, neighbourhoods
from ._build import CLEAR_GAIN, cost_by_degrees, shedding_sizes

# A faint community is divided into so many strata, by the degrees of its nodes.
_STRATA = (4, 16)
# Nodes that found no room in a community form bundles of at most so many.
_BUNDLE = 64


def subtree_groups(
    graph: ShardedGraph, sizes: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Label the nodes with groups that each fit a block of this ``size``."""
    graph = graph.weighed(Weighing(graph.weight_range()[2]))
    groups = neighbourhoods(graph, np.arange(graph.n, dtype=np.int32), size, rng)
    is_lone = (np.bincount(groups) == 1)[groups] & (graph.lengths > 0)
    if 2 * np.count_nonzero(is_lone) > np.count_nonzero(graph.lengths):
        return _with_bundles(graph, groups, is_lone, sizes, size)
    strengths = graph.strengths()
    reach = shedding_sizes(strengths, sizes).astype(np.float32)
    by_groups, by_degrees = np.sum(graph.map(_costs, groups, np.bincount(groups, sizes), reach), 0)
    is_faint = by_groups > CLEAR_GAIN * by_degrees
    return _in_strata(groups, strengths / sizes, size) if is_faint else groups


def _costs(rows: Rows, groups: np.ndarray, totals: np.ndarray, reach: np.ndarray) -> list[float]:
    """Price a shard's edges in a random tree that keeps the groups, and in the tree by degrees."""
    edges = rows.edges(len(groups))
    own = groups[edges.u]
    spans = np.where(own == groups[edges.v], totals[own], totals.sum())
    return [2 / 3 * float((edges.w * spans).sum()), cost_by_degrees(edges, reach)]


def _with_bundles(
    graph: ShardedGraph, groups: np.ndarray, is_lone: np.ndarray, sizes: np.ndarray, size: int
) -> np.ndarray:
    """Bundle lone nodes that touch the same community, such as the leaves of a huge star.

    Nodes of like degree share a bundle, since a good tree sheds them at about the same height.
    """
    touched = groups[graph.by_node(_closest_neighbours)]
    is_full = np.bincount(touched[is_lone], minlength=graph.n) > 0
    # The leaves that did find room in a full community are no closer to it than the others.
    lone = np.flatnonzero(is_lone | (is_full[groups] & (graph.lengths == 1)))
    lone = lone[stable_order(graph.strengths()[lone] / sizes[lone])]
    lone = lone[stable_order(touched[lone])]
    loads = np.maximum(loads_of(graph, size)[lone], size // 2 // _BUNDLE)
    groups[lone] = graph.n + loads.cumsum(dtype=np.int64) // (size // 2)
    return compact(groups).astype(np.int32)


def _closest_neighbours(rows: Rows) -> np.ndarray:
    indptr, indices, weights = rows.inside()
    owners, found = np.arange(len(indptr) - 1).repeat(np.diff(indptr)), rows.nodes
    order = stable_order(weights)
    found[owners[order]] = indices[order]
    return found


def _in_strata(groups: np.ndarray, densities: np.ndarray, size: int) -> np.ndarray:
    """Divide faint communities, since a good tree then sheds the nodes of low degree first.

    There are about as many strata as leave room for an edge between every two parts.
    """
    is_large = np.bincount(groups) > _BUNDLE
    strata = int(np.clip(math.sqrt(size) / max(int(is_large.sum()), 1), *_STRATA))
    ranks = np.searchsorted(np.quantile(densities, np.arange(1, strata) / strata), densities)
    # Small communities stay whole, so that the graph of the groups is sure to be smaller.
    ranks[~is_large[groups]] = 0
    return common_refinement(groups, ranks).astype(np.int32)
