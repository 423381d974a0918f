"""Which pairs an audit asks about: a stratified random sample, which favours the doubtful ones.

The scores only sort the pairs into strata. Within each the draws are uniform, so poor scores make
an interval wide, and do not bias it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core import EdgeList, common_refinement, stable_order
from ..problem import Objective, densities, typical_positive

#: The kinds of pairs: together in both clusterings, only in ours, only in theirs, or in neither
#: but between two of our clusters that an edge links.
BOTH, OURS, THEIRS, LINKED = range(4)
# The shares of the questions for our clusters, for the differences and for the links. The second
# row holds if there are clusters to compare with. They were tuned on benchmarks/entities.py.
_SHARES = (0.72, 0.0, 0.28), (0.35, 0.45, 0.2)
# Pairs within clusters are sorted into strata among this many uniform candidates.
_CANDIDATES = 20_000
# Finding the common neighbours of the candidates may touch this many entries.
_MOST_ENTRIES = 10**7
_LINK_STRATA, _FEWEST_DRAWS = 9, 1000


class Stratum(NamedTuple):
    """Some pairs of one kind."""

    kind: int
    #: How many pairs it has. That is an estimate if it comes from a sample of ``candidates``.
    size: float
    candidates: int | None
    #: Its share of the questions.
    share: float
    #: Two rows of positions: uniform draws, without repeats.
    draws: np.ndarray


class _Blocks(NamedTuple):
    """A set of pairs. Each block pairs all nodes in one run of ``order`` with all in another."""

    order: np.ndarray
    starts: np.ndarray
    heights: np.ndarray
    other_starts: np.ndarray
    widths: np.ndarray

    @property
    def size(self) -> int:
        return int(self.heights @ self.widths)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        areas = self.heights * self.widths
        picks, ends = rng.choice(self.size, min(count, self.size), replace=False), areas.cumsum()
        block = np.searchsorted(ends, picks, "right")
        row, column = np.divmod(picks - ends[block] + areas[block], self.widths[block])
        places = self.starts[block] + row, self.other_starts[block] + column
        return np.sort(self.order[np.array(places)], axis=0)


def strata_of(
    edges: EdgeList, ours: np.ndarray, theirs: np.ndarray, budget: int, rng: np.random.Generator
) -> list[Stratum]:
    """Divide the pairs. ``edges`` are sorted, and weigh their scores less the threshold."""
    shared = ours if theirs is ours else common_refinement(ours, theirs)
    kinds = {BOTH: _within(shared)}
    if theirs is not ours:
        kinds |= {OURS: _within(ours, shared), THEIRS: _within(theirs, shared)}
    sizes = np.zeros(3)
    sizes[list(kinds)] = [blocks.size for blocks in kinds.values()]
    inside, differing, linked = _SHARES[bool(sizes[1:].any())]
    shares = inside * sizes * [1, 1, 0] / max(sizes[:2].sum(), 1)
    shares += differing * sizes * [0, 1, 1] / max(sizes[1:].sum(), 1)
    strata: list[Stratum] = []
    for (kind, blocks), stream in zip(kinds.items(), rng.spawn(3)):
        if size := blocks.size:
            pairs = blocks.draw(max(_CANDIDATES, 2 * budget), stream)
            support = _support(edges, theirs if kind == THEIRS else ours, *pairs)
            strata += _by_support(kind, size, pairs, support, max(shares[kind], 0.02), stream)
    return strata + list(_by_link(edges, ours, linked, max(budget, _FEWEST_DRAWS), rng))


def _within(labels: np.ndarray, parts: np.ndarray | None = None) -> _Blocks:
    """The pairs within clusters. If ``parts`` divide those, only those across parts."""
    order = stable_order(labels if parts is None else labels * (parts.max(initial=0) + 1) + parts)
    places = np.arange(len(order))
    firsts = places + 1 if parts is None else _run_ends(parts[order])
    return _Blocks(order, places, np.ones_like(places), firsts, _run_ends(labels[order]) - firsts)


def _run_ends(values: np.ndarray) -> np.ndarray:
    """For each place, return where its run of equal values ends."""
    ends = np.flatnonzero(np.diff(values, append=-1)) + 1
    return ends.repeat(np.diff(ends, prepend=0))


def _support(edges: EdgeList, labels: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Rate how likely each pair is to match, from about -1 to 3.

    That adds up its own weight, its share of common neighbours, and the density of its cluster.
    """
    is_met = np.zeros(edges.n, bool)
    is_met[labels[u]] = True
    edges = edges.where(np.flatnonzero(is_met[labels][edges.u]))
    edges = edges.where(labels[edges.u] == labels[edges.v])
    sizes, plus = np.bincount(labels), edges.where(edges.w > 0)
    support = densities(sizes, Objective(plus).positive_inside(labels))[labels[u]]
    if not len(plus.w):
        return support
    keys, wanted = edges.pairs(), u * edges.n + v
    places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    with np.errstate(over="ignore"):
        support += np.tanh(2 * edges.w[places] / typical_positive(plus.w)) * (
            keys[places] == wanted
        )
    A = plus._replace(w=np.ones(len(plus.w), np.int32)).to_scipy()
    degrees = np.diff(A.indptr).astype(float)
    if degrees[u].sum() + degrees[v].sum() <= _MOST_ENTRIES:
        support += A[u].multiply(A[v]).sum(axis=1) / np.sqrt(degrees[u] * degrees[v]).clip(1)
    return support


def _by_support(
    kind: int,
    size: int,
    pairs: np.ndarray,
    support: np.ndarray,
    share: float,
    rng: np.random.Generator,
) -> Iterator[Stratum]:
    """Yield strata with equal shares. Those of little support are smaller."""
    order, count = np.argsort(support, kind="stable"), max(round(10 * share), 1)
    effort = (1 + 1.5 * np.exp(-support[order].clip(0))).cumsum()
    limits = np.searchsorted(effort, effort[-1] * np.arange(count + 1) / count, "right")
    for start, stop in pairwise(np.unique(limits).tolist()):
        draws = pairs[:, rng.permutation(order[start:stop])]
        candidates = None if size == len(order) else stop - start
        yield Stratum(kind, size * (stop - start) / len(order), candidates, share / count, draws)


def _by_link(
    edges: EdgeList, labels: np.ndarray, share: float, count: int, rng: np.random.Generator
) -> Iterator[Stratum]:
    """Yield the pairs between linked clusters, by falling best score, in ever larger strata."""
    sizes = np.bincount(labels)
    links = EdgeList.between(len(sizes), labels[edges.u], labels[edges.v], edges.w)
    links = links.where(np.flatnonzero(links.u != links.v)).merged(np.maximum)
    if not len(links.w):
        return
    _, a, b, _ = links.where(stable_order(-links.w))
    totals = (sizes[a] * sizes[b]).cumsum()
    inside = max(float(sizes @ (sizes - 1)) / 2, len(labels) / 10)
    marks = np.geomspace(min(inside, totals[-1]) / 50, totals[-1], _LINK_STRATA)[:-1]
    limits = np.unique([0, *np.searchsorted(totals, marks, "right"), len(totals)])
    efforts = np.sqrt(np.diff(np.append(0, totals)[limits]).clip(max=inside / 2))
    order, starts = stable_order(labels), sizes.cumsum() - sizes
    for i, stream in zip(range(len(efforts)), rng.spawn(_LINK_STRATA)):
        one, other = a[limits[i] : limits[i + 1]], b[limits[i] : limits[i + 1]]
        blocks = _Blocks(order, starts[one], sizes[one], starts[other], sizes[other])
        own_share = share * efforts[i] / efforts.sum()
        yield Stratum(LINKED, blocks.size, None, own_share, blocks.draw(count, stream))


def questions_of(strata: list[Stratum], theirs: np.ndarray, budget: int) -> np.ndarray:
    """Return four rows: the ends of each draw, its stratum, and whether it is to be asked.

    The strata take turns, so the first part of the list is a fair sample too. A linked pair that
    is together in ``theirs`` counts in another stratum, and is not asked here.
    """
    parts, turns = [np.zeros((4, 0), np.int64)], [np.zeros(0)]
    for i, (kind, _, _, share, draws) in enumerate(strata):
        is_asked = (theirs[draws[0]] != theirs[draws[1]]) | (kind != LINKED)
        parts.append(np.array([*draws, np.full(len(is_asked), i), is_asked]))
        turns.append(np.arange(len(is_asked)) / share)
    rows = np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(turns), kind="stable")]
    return rows[:, rows[3].cumsum() <= budget]
