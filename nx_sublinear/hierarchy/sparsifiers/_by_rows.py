"""Samples of a dense graph whose rows give no single entries, as in NetworkX and igraph."""

from __future__ import annotations

import numpy as np

from ...core import EdgeList
from ...inputs.access import DENSE_ENTRIES, RandomRows, Reader, shared_rate
from ...sampling import Options
from ._dense_cuts import are_alike, sparsify

# A node that has fewer landmarks than this for neighbours gets its own row read.
_FEWEST_LANDMARKS = 8
# A node's pairs must show its degree within this many standard errors.
_SIGMAS = 7


def landmark_edges(
    reader: Reader, options: Options, size: int, worthwhile: float
) -> tuple[EdgeList, np.ndarray, RandomRows] | None:
    """Sample edges for a tree by the rows of landmarks, or return None if that does not pay.

    Each cut keeps its expected weight, but a landmark's degree is far too high. So also return
    the factor by which each degree is inflated, and the rows.
    """
    if (rows := _dense_rows(reader, options, size, worthwhile)) is None:
        return None
    n = reader.n
    rows.add_landmarks(max(min(size / rows.mean_degree, rows.affordable(0.5)), 1))
    is_landmark, rate = rows.is_read.copy(), n / rows.count
    links = np.bincount(rows.arcs.v, minlength=n)
    is_short = links < _FEWEST_LANDMARKS
    if is_short.sum() > min(n / 2, rows.affordable(0.5)):
        return None
    if not are_alike(rows.arcs.merged(np.add).w, reader, options):
        return None
    rows.read(np.flatnonzero(is_short))
    _, u, v, w = rows.arcs
    # The edges of a short row are known. Any other is estimated from both its ends.
    shares = np.where(is_short[u], 1 - is_short[v] / 2, rate * ~is_short[v] / 2)
    edges = EdgeList.between(n, u, v, w * shares).where(w * shares > 0).merged(np.add)
    return edges, np.where(is_short, 1, (1 + rate * is_landmark) / 2), rows


def pair_edges(reader: Reader, options: Options, size: int, worthwhile: float) -> EdgeList | None:
    """Draw about ``size`` edges, as many for each node, by testing random pairs.

    Return None unless the graph is so dense that this takes fewer reads than its rows do.
    """
    n, rng = reader.n, options.rng
    if not reader.source.degree or _dense_rows(reader, options, size, worthwhile) is None:
        return None
    degrees = np.array(list(map(reader.degree, reader.nodes)))
    tries = np.minimum(size // np.maximum(degrees, 1), n) * (degrees > 0)
    if tries.sum() >= min(degrees.sum(), reader.remaining):
        return None
    found = []
    for position, (v, count) in enumerate(zip(reader.nodes, tries.tolist())):
        others = rng.choice(n, count, replace=False, shuffle=False).tolist()
        if (row := reader.between(v, list(map(reader.nodes.__getitem__, others)))) is None:
            return None
        reader.pairs += count
        found.append((np.full(len(row[0]), position), reader.index.positions(row[0]), row[1]))
    v, u, weights = (np.concatenate(column) for column in zip(*found))
    hits, expected = np.bincount(v, minlength=n), tries * degrees / n
    # A pair shows one of its parallel edges, and so fewer than the degree has.
    misses = np.append(expected - hits, expected.sum() - hits.sum())
    if (misses > _SIGMAS * np.sqrt(np.append(expected, expected.sum()))).any():
        return None
    if not are_alike(weights, reader, options):
        return None
    weights = weights * shared_rate(degrees[v], degrees[u]) / hits[v]
    edges = EdgeList.between(n, u, v, weights).where(weights > 0).merged(np.add)
    return sparsify(edges, size, rng)


def _dense_rows(reader: Reader, options: Options, size: int, share: float) -> RandomRows | None:
    """Return the rows if ``size`` edges are at most this share of all, and the graph is large."""
    n = max(reader.n, 1)
    least = max(2 * size / share, DENSE_ENTRIES * (options.method == "auto")) / n
    return RandomRows.if_dense(reader, options.rng, least) if size >= n else None
