"""Farthest-first centres, which bound every tree edge and let searches skip far cells."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ._triangle import SLACK, NotAMetric, breaks_triangle
from .spaces import Space

_MOST_CENTRES = 4096
# The distances for each point that choosing the centres may always take, and may take while more
# centres still help.
_ALLOWANCE, _EXTENDED_ALLOWANCE = 64, 400
# Limits on the share by which the last doubling of the centres cut the sum of the distances to
# them.
_POOR_GAIN, _GOOD_GAIN = 0.04, 0.1
# A cell with this many times the mean number of points gets a new centre at a random one of them.
_CROWDED = 6


class Cover(NamedTuple):
    """Centres and their Voronoi cells: each point lies in the cell of its nearest centre."""

    centres: np.ndarray
    #: Lengths between the centres.
    between: np.ndarray
    radii: np.ndarray
    cell: np.ndarray
    #: The length from each point to its centre.
    reach: np.ndarray
    #: Cell c holds ``members[starts[c]:starts[c + 1]]``, which leaves out its centre.
    members: np.ndarray
    starts: np.ndarray


def farthest_first(space: Space, rng: np.random.Generator, most: int = _MOST_CENTRES) -> Cover:
    """Add the point farthest from all centres as a centre, while that is cheap or helps."""
    n, budget, before = space.n, space.remaining / 3, space.spent
    most = max(1, min(most, int(4 * math.sqrt(n)), n // 8))
    first = int(rng.integers(n))
    cell, reach = np.zeros(n, np.int64), np.zeros(n)
    members = [np.delete(np.arange(n), first)]
    reach[members[0]] = space.scan(first, members[0])
    centres, between, radii = np.full(most, first), np.zeros((most, most)), np.zeros(most)
    sizes = np.zeros(most, int)
    radii[0], sizes[0] = reach.max(), n - 1
    totals = [0.0, float(reach.sum())]
    while (k := len(members)) < most and radii.max() > 0:
        cost, gain = space.spent - before, 1 - totals[k] / max(totals[k // 2], totals[k], 1e-300)
        allowance = _EXTENDED_ALLOWANCE if gain > _GOOD_GAIN else _ALLOWANCE
        if cost > allowance * n or cost + n + k > budget or (k >= _ALLOWANCE and gain < _POOR_GAIN):
            break
        home = int(sizes.argmax())
        if k % 2 and sizes[home] > _CROWDED * n / k and radii[home] > 0:
            # Outliers would take all the centres, and leave the core as one cell to scan.
            place = int(rng.choice(np.flatnonzero(reach[members[home]])))
        else:
            home = int(radii.argmax())
            place = int(reach[members[home]].argmax())
        centres[k] = new = members[home][place]
        members[home] = np.delete(members[home], place)
        between[k, :k] = between[:k, k] = space.scan(new, centres[:k])
        # A point can move only if the new centre is within twice its reach of its old one.
        halfway = np.zeros(k) if space.is_metric is False else between[k, :k] * (0.5 - SLACK)
        near = np.flatnonzero(radii[:k] > halfway)
        points = np.concatenate([members[c] for c in near])
        points = points[reach[points] > halfway[cell[points]]]
        lengths = space.scan(new, points)
        if space.is_metric is None:
            broken = breaks_triangle(lengths, reach[points], between[k, cell[points]], space.noise)
            if broken.any():
                v = points[broken.argmax()]
                raise NotAMetric(new, v, centres[cell[v]])
        closer = lengths < reach[points]
        moved = points[closer]
        losers = np.flatnonzero(np.bincount(np.append(cell[moved], home)))
        totals.append(totals[k] - reach[new] - (reach[moved] - lengths[closer]).sum())
        cell[moved], reach[moved], cell[new], reach[new] = k, lengths[closer], k, 0
        members.append(moved)
        for c in [*losers.tolist(), k]:
            members[c] = members[c][cell[members[c]] == c]
            radii[c], sizes[c] = reach[members[c]].max(initial=0), len(members[c])
    k = len(members)
    starts = np.append(0, sizes[:k].cumsum())
    between = np.ascontiguousarray(between[:k, :k])
    return Cover(centres[:k], between, radii[:k], cell, reach, np.concatenate(members), starts)


def centre_bounds(cover: Cover, is_metric: bool) -> tuple[np.ndarray, np.ndarray]:
    """Bound the bottleneck from each centre to an earlier one, with no further distances.

    Paths through centres alone give the upper bound. The gaps between cells give the lower one.
    """
    radii, between = cover.radii, cover.between
    high = _bottlenecks(between)
    if not is_metric:
        return np.zeros(len(radii)), high
    gaps = between * (1 - SLACK)
    gaps -= radii
    gaps -= radii[:, None]
    return np.maximum(_bottlenecks(gaps), 0), high


def _bottlenecks(lengths: np.ndarray) -> np.ndarray:
    """For each index but 0, the least possible longest step on a path to a lower index."""
    k = len(lengths)
    # Prim's order lists each single-linkage cluster as one run, split by the steps between runs.
    order, steps = np.zeros(k, int), np.full(k + 1, np.inf)
    best, done = np.full(k, np.inf), np.zeros(k)
    for i in range(1, k):
        done[order[i - 1]] = np.inf
        best = np.minimum(best, lengths[order[i - 1]]) + done
        order[i] = best.argmin()
        steps[i] = best[order[i]]
    result = np.zeros(k)
    for i, index in enumerate(order):
        lower = np.flatnonzero(order < index)
        left, right = lower[lower < i].max(initial=-1), lower[lower > i].min(initial=k)
        result[index] = min(steps[left + 1 : i + 1].max(), steps[i + 1 : right + 1].max())
    result[0] = 0
    return result
