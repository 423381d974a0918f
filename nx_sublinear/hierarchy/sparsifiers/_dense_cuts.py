"""Sparsifiers for dense cuts: Algorithms 1 to 3 of Agarwal, Khanna, Li and Patil.

Edge (u, v) is kept with odds in proportion to w (1/d_u + 1/d_v), for weighted degrees d, and its
weight is divided by those odds. docs/papers.md lists the departures.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import EdgeList, minimum_forest
from ...inputs.access import Probe, Reader, shared_rate
from ...sampling import Options

#: "auto" samples a graph if that keeps at most this share of its edges.
WORTHWHILE = 0.7
_PILOT = 256
_SLICE = 2**20


def default_size(n: int, epsilon: float) -> int:
    """Enough edges for the cuts around single nodes, the least accurate, to be within epsilon."""
    return math.ceil(n * math.log(n + 1) / epsilon**2)


def sparsify(edges: EdgeList, size: int, rng: np.random.Generator) -> EdgeList:
    """Keep at most ``size`` of the edges. Given room, a spanning forest is among them."""
    if len(edges.w) <= size:
        return edges
    return draw_edges(edges, degree_scores(edges), size, rng)


def degree_scores(edges: EdgeList) -> np.ndarray:
    strengths = edges.strengths()
    return edges.w / strengths[edges.u] + edges.w / strengths[edges.v]


def draw_edges(
    edges: EdgeList,
    score: np.ndarray,
    size: int,
    rng: np.random.Generator,
    order: Any = slice(None),
) -> EdgeList:
    """Draw edges with odds in proportion to their scores.

    The draws are stratified: each run of edges in this ``order`` gets its share.
    """
    odds = np.zeros(len(score))
    if size >= 4 * edges.n:
        # Random noise breaks the ties, which would otherwise make the forest a star.
        tree = minimum_forest(edges._replace(w=1 / (score * (1 + rng.random(len(score))) + 1e-300)))
        odds[np.searchsorted(edges.pairs(), tree.pairs())] = 1
    while (free := odds < 1).any():
        odds[free] = np.minimum(score[free] * ((size - (~free).sum()) / score[free].sum()), 1)
        if odds.sum() > size - 1 or not (odds[free] == 1).any():
            break
    passes = np.diff(np.floor(odds[order].cumsum() + rng.random()), prepend=0)
    kept = np.sort(np.arange(len(odds))[order][passes > 0][:size])
    return edges._replace(w=edges.w / np.maximum(odds, 1e-300)).where(kept)


def sample_edges(reader: Reader, options: Options, size: int, worthwhile: float) -> EdgeList | None:
    """Draw at most ``size`` edges from single entries of the rows.

    Return None where that cannot be done, or would keep more than the ``worthwhile`` share.
    """
    probe, n = Probe(reader, options.rng), reader.n
    reader.index.check_size()
    by_weight = reader.sorted_by_weight

    def pays(entries: float) -> bool:
        return size < worthwhile * entries / 2 or entries > reader.remaining

    known = reader.entry_count
    if n < 2 or size < n or not (known is None or pays(known)) or not reader.single_entries:
        return None
    degrees = probe.degrees(np.arange(n))
    if not pays(degrees.sum()):
        return None
    if by_weight:
        rows, starts, lengths, heights = _weight_classes(probe, degrees)
    else:
        rows = np.flatnonzero(degrees)
        starts, lengths, heights = np.zeros_like(rows), degrees[rows], np.ones(len(rows))
        pilot = probe.rng.choice(rows, int(min(_PILOT, reader.remaining / 8)))
        ends, weights = probe.entries(pilot, probe.rng.integers(degrees[pilot]))
        # A heavy edge can hide anywhere in an unsorted row (section D.2.1).
        if not are_alike(weights[ends != pilot], reader, options):
            return None
    if not probe.has_entries:
        return None
    totals = np.bincount(rows, lengths * heights, n)
    size = int(min(size, 0.8 * reader.remaining, degrees.sum()))
    rates = np.minimum(lengths * heights / totals[rows] * _draws_per_node(degrees, size), lengths)
    counts = np.diff(np.floor(rates.cumsum() + probe.rng.random()), prepend=0).astype(np.int64)
    counts = np.minimum(counts, lengths)
    pieces = []
    for part in np.array_split(np.arange(len(rows)), 1 + size // _SLICE):
        owner, places = probe.spread(lengths[part], counts[part])
        owner = part[owner]
        v = rows[owner]
        u, weights = probe.entries(v, starts[owner] + places)
        if not by_weight and _are_unequal(weights[u != v]):
            return None
        weights *= shared_rate(totals[v], totals[u]) / totals[v] * lengths[owner] / rates[owner]
        pieces.append(EdgeList.between(n, u, v, weights))
    edges = EdgeList.joined(*pieces)
    return edges.where(edges.w > 0).merged(np.add)


def _are_unequal(weights: np.ndarray) -> bool:
    return len(weights) > 0 and weights.min() < weights.max()


def are_alike(weights: np.ndarray, reader: Reader, options: Options) -> bool:
    """Whether the weights of a sample are equal, and no heavier one is known to lie elsewhere."""
    if _are_unequal(weights):
        return False
    counts = reader.weight_counts if options.method == "auto" else None
    return counts is None or not counts.above(1, weights.max(initial=0))[1][0]


def _draws_per_node(degrees: np.ndarray, size: int) -> float:
    """Return the draws for each node that make ``size`` in all, if shorter rows are read whole."""
    ordered = np.sort(degrees)
    shorter = ordered.cumsum() - ordered
    return float(((size - shorter) / np.arange(len(ordered), 0, -1)).max())


def _weight_classes(probe: Probe, degrees: np.ndarray) -> tuple[np.ndarray, ...]:
    """Split each sorted row into classes of 1, 2, 4, ... entries, from its heavy end.

    Return the classes' rows, starts, lengths and greatest weights. No entry of a class is heavier
    than any in the class before, which is half as long. So taking each entry at its class's
    greatest weight overstates a row's total at most twofold.
    """
    rows = np.flatnonzero(degrees)
    rising = np.zeros(len(degrees), bool)
    first, last = (probe.entries(rows, places)[1] for places in (0 * rows, degrees[rows] - 1))
    rising[rows] = first < last
    classes = np.frexp(degrees)[1].astype(np.int64)
    rows, levels = probe.spread(classes, classes)
    skipped = 2**levels - 1
    lengths = np.minimum(skipped + 1, degrees[rows] - skipped)
    tops = np.where(rising[rows], degrees[rows] - 1 - skipped, skipped)
    ends, heights = probe.entries(rows, tops)
    # A loop tells nothing of its class, which then takes the weight of the entry after it.
    loops = np.flatnonzero((ends == rows) & (lengths > 1))
    heights[loops] = probe.entries(rows[loops], tops[loops] + 1 - 2 * rising[rows[loops]])[1]
    disorder = (rows[1:] == rows[:-1]) & (heights[1:] > heights[:-1]) & (heights[:-1] > 0)
    if disorder.any():
        v = rows[disorder.argmax()]
        raise ValueError(f"sorted_by_weight is set, but the weights of row {v} are not in order")
    starts = np.where(rising[rows], tops + 1 - lengths, tops)
    return tuple(column[heights > 0] for column in (rows, starts, lengths, heights))


def add_expander(edges: EdgeList, epsilon: float, rng: np.random.Generator) -> EdgeList:
    """Add a light random cycle and matching, for the sparse cuts that the sample missed."""
    n = edges.n
    if len(edges.w) == 0:
        return edges
    cycle, pairs = rng.permutation(n), rng.permutation(n)[: n // 2 * 2].reshape(2, -1)
    u, v = np.append(cycle, pairs[0]), np.append(np.roll(cycle, 1), pairs[1])
    # This adds to a cut at most epsilon times the mean weight of a pair for each node on one side.
    mean = edges.w.sum() / n**2
    light = np.full(len(u), epsilon * mean / 3)
    return edges.joined(EdgeList.between(n, u, v, light)).merged(np.add)
