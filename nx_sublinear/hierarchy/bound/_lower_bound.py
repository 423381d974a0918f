"""A cost that no tree is below.

For each t from 0 to n - 1, a tree pays the weight that its largest subtrees of at most t leaves
cut. So a *profile* that bounds the cut of any partition into parts of at most t nodes adds up to a
bound. A subgraph's profile holds too, and those of subgraphs without a common edge add up.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from ...core import EdgeList, connected_components
from ._spectrum import Floor, spectral_floor

# The bound is multiplied by this, so that rounding in its sums cannot make it too high.
_SAFETY = 1 - 1e-9
# Weights below this share of the largest are left out, so that nothing underflows.
_NEGLIGIBLE = 1e-100
# The bound is also tried on cores that hold these shares of the weight, since weakly attached nodes
# hide how well connected the rest is.
_CORES = (1.0, 0.85, 0.5)
# No smaller core is tried after one that raises the bound by less than this share.
_LEAST_GAIN = 0.05
# The spectrum is computed for the 8 largest components, and for one more for every 500 edges.
_FEW_COMPONENTS, _EDGES_PER_COMPONENT = 8, 500
# The spectral bound is computed for up to this many part sizes that are spaced evenly, and for as
# many that are spaced geometrically.
_SIZES = 200


def lower_bound(edges: EdgeList) -> float:
    """Return a cost that no tree is below. The edges must be distinct and positive."""
    if not (unit := float(edges.w.max(initial=0))):
        return 0.0
    edges = edges._replace(w=edges.w / unit)
    edges, rng = edges.where(edges.w > _NEGLIGIBLE), np.random.default_rng(0)
    count, total = _FEW_COMPONENTS + len(edges.w) // _EDGES_PER_COMPONENT, 0.0
    large, rest = _largest_components(edges, count)
    for component in large:
        profile = _by_degrees(component)
        for core in _cores(component):
            if (floor := spectral_floor(core, rng)) is None:
                continue
            gain = np.maximum(_by_spectrum(core, floor) - profile[: core.n], 0)
            profile[: core.n] += gain
            if core.n < component.n and gain.sum() < _LEAST_GAIN * profile.sum():
                break
        total += float(profile.sum())
    return min(unit * (_SAFETY * (total + float(_by_degrees(rest).sum()))), sys.float_info.max)


def _largest_components(edges: EdgeList, count: int) -> tuple[list[EdgeList], EdgeList]:
    """Return the ``count`` components that could cost most, each renumbered from 0.

    Also return all other edges.
    """
    labels = connected_components(edges.n, edges.u, edges.v)
    sizes, homes = np.bincount(labels), labels[edges.u]
    stakes = sizes * np.bincount(homes, edges.w, len(sizes))
    chosen = np.argsort(-stakes, kind="stable")[:count]
    chosen = chosen[(stakes[chosen] > 1e-3 * stakes[chosen[0]]) & (sizes[chosen] > 2)]
    places = np.empty(edges.n, np.int64)
    places[np.argsort(labels, kind="stable")] = _ranks(sizes)
    order = np.argsort(homes, kind="stable")
    limits = np.searchsorted(homes[order], [chosen, chosen + 1]).T
    parts = (edges.where(order[start:stop]) for start, stop in limits)
    found = [EdgeList(int(n), places[x.u], places[x.v], x.w) for n, x in zip(sizes[chosen], parts)]
    return found, edges.where(~np.isin(homes, chosen))


def _ranks(lengths: np.ndarray) -> np.ndarray:
    """Number the items within each run from 0, for runs of these lengths."""
    return np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)


def _cores(edges: EdgeList) -> Iterator[EdgeList]:
    """Connected subgraphs, from peeling off the nodes of least weighted degree."""
    total, size = edges.w.sum(), 0
    for share in _CORES:
        while edges.w.sum() > share * total:
            strengths = edges.strengths()
            edges = edges.among(strengths > np.quantile(strengths, 0.1))
        if len(edges.w) not in (0, size):
            size = len(edges.w)
            yield from _largest_components(edges, 1)[0]


def _by_degrees(edges: EdgeList) -> np.ndarray:
    """Bound the weight that clusters of t nodes must cut, from the degrees.

    A node keeps at most t - 1 of its edges. Each counts half at both ends, or whole at the end of
    higher degree.
    """
    n, u, v, w = edges.where(np.argsort(-edges.w, kind="stable"))

    def lost(ends: np.ndarray, weights: np.ndarray) -> np.ndarray:
        ranks = _ranks(np.bincount(ends))
        by_rank = np.bincount(ranks + 1, weights[np.argsort(ends, kind="stable")], n)
        return by_rank[::-1].cumsum()[::-1]

    ends = np.column_stack([u, v]).ravel()
    degrees = np.bincount(ends, minlength=n)
    return np.maximum(lost(ends, w.repeat(2) / 2), lost(np.where(degrees[u] < degrees[v], v, u), w))


def _by_spectrum(edges: EdgeList, floor: Floor) -> np.ndarray:
    """Bound the same weight from the spectrum.

    Twice a cut is the sum of x'Nx over its parts, where x has the roots of a part's degrees.

    So it pays each step between eigenvalues for all volume that the vectors below do not hold. The
    first j hold at most the volume of j parts. And one vector holds most if the parts are runs of
    its entries in sorted order.
    """
    (values, vectors), n, strengths = floor, edges.n, edges.strengths()
    volumes = np.append(0, np.sort(strengths)[::-1].cumsum())
    entries = vectors.T * np.sqrt(strengths)
    entries.sort()
    # The running sums of each vector's negative entries, and of its positive ones, largest first.
    sums = np.concatenate([-entries, entries[:, ::-1]]).clip(0).cumsum(axis=1).T.copy()
    count = min(_SIZES, 10 + n // 4)
    sizes = np.unique(np.r_[np.geomspace(2, n, count), np.linspace(2, n, count), n].astype(int))
    held = np.empty((len(sizes), len(entries)))
    for i, size in enumerate(sizes):
        ends = sums[size - 1 :: size]
        squares = np.square(ends[1:] - ends[:-1]).sum(axis=0) + ends[0] ** 2
        held[i] = (squares + (sums[-1] - ends[-1]) ** 2).reshape(2, -1).sum(axis=0)
    total, cuts = np.zeros(len(sizes)), np.full(len(sizes), values[0] * volumes[-1])
    for j, step in enumerate(np.diff(values)):
        total = np.minimum(total + held[:, j], volumes[np.minimum((j + 1) * sizes, n)])
        cuts += step * (volumes[-1] - total)
    return cuts[np.searchsorted(sizes, np.arange(n))] / 2
