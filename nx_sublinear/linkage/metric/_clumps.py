"""Finding clumps: repeated points, near copies and short chains.

Among clumps, few points have a long edge of the tree, and a sample that cannot tell which must be
huge. So one point *represents* each clump, as in Czumaj and Sohler, and the others are its
*copies*. A copy hangs on a close point that outranks it, so its own edge is known to be short. Any
such arrangement gives a true interval. A better one gives it sooner.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList, minimum_forest, stable_order
from ...support.process import scipy
from ._cover import Cover
from .spaces import Space, measure

# A copy is closer to the point that it hangs on than this share of the way to its centre.
_NEAR = 1 / 3
# Clumps are sought if at least the second number among so many random points have such a neighbour.
_PILOT, _FEWEST_NEAR = 32, 4
_SPLITTINGS = 3
# A clump that is too wide is cut again, at most this often, each time by a limit so much lower.
_CUTS, _SHRINKING = 4, 4


class Clumps(NamedTuple):
    """The order of all points in the searches, and the copies of each."""

    #: Centres come first, in their order. All other representatives have one rank, and a copy
    #: comes after the point that it hangs on. Points of one rank are in random order.
    ranks: np.ndarray
    #: The length from a copy to its representative, and from that to its farthest copy.
    spans: np.ndarray
    #: Point v has the copies ``copies[starts[v]:starts[v + 1]]``.
    copies: np.ndarray
    starts: np.ndarray
    #: The largest span in each cell.
    slack: np.ndarray

    @classmethod
    def none(cls, cover: Cover) -> Clumps:
        n, k = len(cover.cell), len(cover.centres)
        ranks = np.full(n, k, np.int32)
        ranks[cover.centres] = np.arange(k)
        return cls(
            ranks, np.zeros(n), np.zeros(0, np.int64), np.zeros(n + 1, np.int64), np.zeros(k)
        )


def has_near_copies(space: Space, cover: Cover) -> bool:
    """Look at a few points. Its own generator changes no sample of other data."""
    near, rng = 0, np.random.default_rng(0)
    for v in rng.choice(cover.members, _PILOT).tolist() if len(cover.members) else ():
        others = cover.members[cover.starts[cover.cell[v]] : cover.starts[cover.cell[v] + 1]]
        near += space.scan(v, others[others != v]).min(initial=np.inf) < _NEAR * cover.reach[v]
    return near >= _FEWEST_NEAR


def find_clumps(
    space: Space, cover: Cover, rng: np.random.Generator
) -> tuple[Cover, Clumps, np.ndarray]:
    """Return the cover of the representatives alone, the clumps, and a ceiling for each point."""
    n, k, everyone = space.n, len(cover.centres), np.arange(space.n)
    links = minimum_forest(EdgeList.joined(*(_near_links(space, rng) for _ in range(_SPLITTINGS))))
    limits = _NEAR * cover.reach
    limits[cover.centres] = -1
    for _ in range(_CUTS):
        parents, gaps = _hang(links, limits)
        owners, depths = _follow(parents)
        copies = np.flatnonzero(depths)
        copies = copies[stable_order(owners[copies])]
        starts, spans = np.append(0, np.bincount(owners[copies], minlength=n).cumsum()), np.zeros(n)
        spans[copies] = _lengths(space, everyone, starts, copies)
        # Searches must be able to skip a clump's copies by the length to its representative.
        is_wide = np.bincount(
            owners, spans > np.maximum(cover.reach, cover.radii.mean())[owners], n
        )
        if not is_wide.any():
            break
        limits[is_wide[owners] > 0] /= _SHRINKING
    np.maximum.at(spans, owners[copies], spans[copies])
    slack = np.zeros(k)
    np.maximum.at(slack, cover.cell[depths == 0], spans[depths == 0])
    is_kept = depths[cover.members] == 0
    cover = cover._replace(
        members=cover.members[is_kept], starts=np.append(0, is_kept.cumsum())[cover.starts]
    )
    ranks = (Clumps.none(cover).ranks + depths).astype(np.int32)
    return cover, Clumps(ranks, spans, copies, starts, slack), np.where(depths, gaps, cover.reach)


def _near_links(space: Space, rng: np.random.Generator) -> EdgeList:
    """Link each point to the nearest pivot that it meets, as the points are halved again and again.

    Two pivots split each group by which of them is nearer, which seldom parts close points.
    """
    n = space.n
    nearest, gaps = np.arange(n), np.full(n, np.inf)
    points, groups = rng.permutation(n), np.zeros(n, np.int64)
    for _ in range(2 * n.bit_length()):
        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        lean = np.zeros(len(points))
        is_left = np.ones(len(points), bool)
        for turn, sign in enumerate((1, -1)):
            places = np.minimum(firsts + turn, len(points) - 1)
            is_left[places] = False
            targets, starts = points[is_left], np.append(0, is_left.cumsum())[np.append(firsts, -1)]
            lengths = _lengths(space, points[places], starts, targets)
            lean[is_left] += sign * lengths
            closer = lengths < gaps[targets]
            nearest[targets[closer]] = points[places].repeat(np.diff(starts))[closer]
            gaps[targets[closer]] = lengths[closer]
        is_left &= gaps[points] > 0
        points, lean = points[is_left], lean[is_left]
        if not len(points):
            break
        groups = (np.diff(groups[is_left], prepend=-1) > 0).cumsum() - 1
        groups = 2 * groups + (lean > (np.bincount(groups, lean) / np.bincount(groups))[groups])
        order = stable_order(groups)
        points, groups = points[order], groups[order]
    return EdgeList.between(n, np.arange(n), nearest, gaps).where(gaps < np.inf)


def _hang(links: EdgeList, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the point that each hangs on, or itself, and the length to it.

    That is a minimum tree, in which each point may also join a root at the price of its limit.
    """
    n = links.n
    to_root = EdgeList(n + 1, np.arange(n), np.full(n, n), limits)
    _, u, v, w = tree = minimum_forest(to_root.joined(links))
    matrix = tree._replace(w=np.ones(n)).to_scipy()
    parents, gaps = scipy.csgraph.breadth_first_order(matrix, n)[1], np.zeros(n)
    gaps[np.where(parents[u] == v, u, v)] = w
    return np.where(parents[:n] == n, np.arange(n), parents[:n]), gaps


def _follow(parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the end of each point's way up, and its number of steps."""
    depths = (parents != np.arange(len(parents))).astype(np.int64)
    while depths[parents].any():
        depths, parents = depths + depths[parents], parents[parents]
    return parents, depths


def _lengths(
    space: Space, sources: np.ndarray, starts: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Measure from source i to ``targets[starts[i]:starts[i + 1]]``, for all i."""
    found = np.empty(len(targets))
    if len(targets):
        scans = len(targets) / len(sources) / space.n
        space.run(_measure_lists, len(sources), scans, sources, starts, targets, found)
    return found


def _measure_lists(
    space: Any,
    first: int,
    last: int,
    ids: np.ndarray,
    lengths: np.ndarray,
    sources: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
    found: np.ndarray,
) -> None:
    for i in range(first, last):
        start, count = starts[i], starts[i + 1] - starts[i]
        for j in range(count):
            ids[j] = targets[start + j]
        if count:
            measure(space, sources[i], count, ids, lengths)
        for j in range(count):
            found[start + j] = lengths[j]
