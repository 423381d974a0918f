"""The tree that labels describe: a good tree on the contracted graph, and degree trees below it.

A cluster's degree tree (Algorithm 2 of Kapralov et al.) ranks its nodes by
falling weighted degree, and splits off the largest power of two. That is the binary trie of the
ranks. A hash breaks ties, so that the node order of a regular graph has no effect on the cost.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import Contracted, EdgeList, Tree, in_order_of_meeting
from ...search.labels import Labelled
from .._build import build_merges
from .._heights import sparsity


def top_tree(contracted: Contracted) -> Tree:
    """A good tree on the clusters. A fixed seed makes it a function of the labels alone."""
    merges = build_merges(contracted.between, contracted.sizes, np.random.default_rng(0))
    return Tree(merges, contracted.sizes)


def labelled_value(labelled: Labelled, of_cut: bool) -> float:
    """The exact weight between the clusters, or the exact cost of their tree."""
    edges, codes, contracted = labelled
    if of_cut or edges.n < 2:
        return float(contracted.between.w.sum())
    return labelled_tree(edges, codes)[0].cost(edges)


def labelled_tree(edges: EdgeList, codes: np.ndarray) -> tuple[Tree, np.ndarray]:
    """Build the whole tree that these labels describe, and return it with its heights."""
    # The top tree must not depend on the order in which a sample happened to meet the labels.
    codes = in_order_of_meeting(codes)
    contracted = Contracted.of(np.bincount(codes), codes[edges.u], codes[edges.v], edges.w)
    n, top = edges.n, top_tree(contracted)
    ties = np.random.default_rng(0).permutation(n)
    # Rounding keeps the order of addition from deciding between equal degrees.
    strengths = edges.strengths()
    strengths = np.round(strengths / max(strengths.max(), 1e-300), 12)
    roots = np.lexsort((ties, -strengths, codes))
    cluster = codes[roots]
    rank = np.arange(n) - np.searchsorted(cluster, cluster)
    merges, heights, made = [], [], n
    while (odd := np.flatnonzero(rank % 2)).size:
        merges.append(np.c_[roots[odd - 1], roots[odd]])
        heights.append(np.full(len(odd), len(merges) / n.bit_length()))
        roots[odd - 1] = made + np.arange(len(odd))
        made += len(odd)
        roots, rank = roots[rank % 2 == 0], rank[rank % 2 == 0] // 2
    merges.append(np.append(roots, made + np.arange(len(top.merges)))[top.merges])
    heights.append(1 + sparsity(top.merges, top.cuts(contracted.between), contracted.sizes))
    return Tree(np.concatenate(merges)), np.concatenate(heights)


def trie_meeting_sizes(ranks: np.ndarray, size: Any) -> np.ndarray:
    """Count the leaves below the common ancestor of each pair in a degree tree.

    ``ranks`` has two rows, and gives each rank as a share of the cluster's ``size``.
    """
    one, other = (ranks * size).astype(np.int64)
    block = np.left_shift(1, np.frexp(np.maximum(one ^ other, 1))[1].astype(np.int64))
    return np.maximum(np.minimum(block, size - one // block * block), 2)


def estimated_ranks(
    strengths: np.ndarray, ties: np.ndarray, known: np.ndarray, masses: np.ndarray
) -> np.ndarray:
    """Estimate the share of a cluster's nodes that outrank each of ``strengths``.

    ``known`` are the strengths of a sample of its nodes, and ``masses`` their weights. ``ties``,
    between 0 and 1, places a node among those of equal strength, and in the gap between two sampled
    ones.
    """
    order = np.argsort(-known)
    falling, shares = -known[order], np.append(0, masses[order].cumsum()) / masses.sum()
    before = shares[np.searchsorted(falling, -strengths * (1 + 1e-9), "left")]
    through = shares[np.searchsorted(falling, -strengths * (1 - 1e-9), "right")]
    gap = 1 / len(known)
    return np.minimum((before + ties * (through - before + gap)) / (1 + gap), 1 - 1e-12)
