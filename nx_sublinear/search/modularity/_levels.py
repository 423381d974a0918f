"""Nested communities.

One level, the anchor, stays as it is. Coarser levels merge its communities, and finer levels split
them. Each level stays as close as it can to the communities that were found for its own k.
"""

from __future__ import annotations

import numpy as np

from ...core import Votes, compact
from ..memory import Instance
from ._fitting import assign_rest, connect, fit_planted, largest_pieces
from ._likelihood import partition_likelihood


def nest(graph: Instance, found: list[np.ndarray]) -> list[np.ndarray]:
    """Make clusterings nest.

    ``found`` go from coarse to fine, and each keeps its number of clusters.
    """
    levels, rng = list(found), np.random.default_rng(0)
    likelihoods = [partition_likelihood(graph, labels) for labels in found]
    anchor = int(np.argmax(likelihoods))
    # On a noisy graph, splitting the level above can beat the likeliest level itself.
    if anchor:
        split = _finer(graph, found[anchor - 1], found[anchor], rng)
        anchor -= int(partition_likelihood(graph, split) > likelihoods[anchor])
    for i in reversed(range(anchor)):
        levels[i] = _coarser(graph, levels[i + 1], found[i])
    for i in range(anchor + 1, len(found)):
        levels[i] = _finer(graph, levels[i - 1], found[i], rng)
    return levels


def _coarser(graph: Instance, children: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Merge ``children`` into clusters like those of ``model``.

    Each child joins the cluster that holds most of it. Clusters that stay empty get the children
    that fit worst elsewhere.
    """
    k, sizes = int(model.max()) + 1, np.bincount(children)
    pairs, counts = np.unique(children * k + model, return_counts=True)
    labels, loyal = Votes(*np.divmod(pairs, k), counts).winners(counts, len(sizes))
    labels, order = compact(labels), np.argsort(loyal - sizes, kind="stable")
    # Each cluster keeps the child that has the fewest nodes elsewhere in the model.
    staying = len(order) - 1 - np.unique(labels[order][::-1], return_index=True)[1]
    leaving = np.delete(order, staying)[: k - 1 - labels.max()]
    labels[leaving] = np.arange(k - len(leaving), k)
    return connect(graph.contract(children), labels, len(sizes))[children]


def _finer(
    graph: Instance, parents: np.ndarray, model: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Split ``parents`` into clusters like those of ``model``.

    They grow from the largest pieces that the parents cut the model into, with at least one piece
    in each parent.
    """
    k, inner = int(model.max()) + 1, graph.within(parents)
    pieces = inner.pieces(model)
    is_main = largest_pieces(graph, pieces, parents)
    chosen = np.lexsort((-np.bincount(pieces, graph.sizes), ~is_main))[:k]
    cores, parts = np.full(len(is_main), -1), inner.pieces(parents)
    cores[chosen] = np.arange(k)
    # A parent that is not connected has parts which no core can reach.
    main_core = np.empty(parents.max() + 1, np.int64)
    main_core[parents[is_main[pieces]]] = cores[pieces[is_main[pieces]]]
    is_bare = (np.bincount(parts, cores[pieces] >= 0) == 0)[parts]
    labels = assign_rest(inner, np.where(is_bare, main_core[parents], cores[pieces]), k, graph.n)
    return connect(inner, fit_planted(graph, labels, rng, inner), graph.n)
