"""The rank search of ``linkage`` on a complete graph, whose rows are too long to read.

Centres outrank all other points, and copies come last. Prim's heap holds edges, and also whole
cells and clumps, keyed by a lower bound, so that those are measured only if their turn comes.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core import pop, push
from ...support.jit import jitable
from ._clumps import Clumps
from ._cover import Cover
from ._triangle import SLACK, NotAMetric, breaks_triangle
from .spaces import measure

# A heap entry is (key, stage, point, cell, length from the point to the cell's centre). Its stage
# says whether the point is reached at that key, or is to be measured against the cell's members or
# against its centre. For the copies of a point, that point takes the place of the cell. On equal
# keys, the cheapest stage comes first.
_EDGE, _COPIES, _MEMBERS, _CENTRE = range(4)
_REACHED = -math.inf


class Rules(NamedTuple):
    """What all searches of a batch have in common."""

    sign: float
    #: Whether to use the triangle inequality, and the rounding error to allow when testing it. With
    #: inf it is not tested.
    prune: bool
    noise: float
    #: The most distances that a search may measure.
    budget: int


class Searches(NamedTuple):
    """A batch of searches, with an entry for each."""

    starts: np.ndarray
    #: Each search ends when it has reached this many points of its start's rank.
    record_times: np.ndarray
    ceilings: np.ndarray
    twins: np.ndarray


@jitable
def _add(keys: list[float], heap: list[Any], size: int, key: float, item: Any) -> int:
    """Push an item onto a heap that grows as needed."""
    if size == len(keys):
        keys.append(key)
        heap.append(item)
    return push(keys, heap, size, key, item)


@jitable
def _search(
    space: Any,
    ids: np.ndarray,
    lengths: np.ndarray,
    cover: Cover,
    clumps: Clumps,
    rules: Rules,
    searches: Searches,
    turn: int,
    best: np.ndarray,
    touched: list[int],
) -> tuple[float, float]:
    """Return a lower and an upper bound on the bottleneck of one start.

    A point within ``twin`` of a measured one is not measured itself, as its edges are nearly the
    same. That widens the bounds by up to ``twin``. They are wider still if the budget runs out.
    """
    sign, prune, noise, budget = rules
    start, record_time = searches.starts[turn], searches.record_times[turn]
    ceiling, twin = searches.ceilings[turn], searches.twins[turn]
    centres, between, radii, cell, reach, members, starts = cover
    ranks, spans, copies, copy_starts, slack = clumps
    keys, heap = [-math.inf], [(_EDGE, start, 0, 0.0)]
    size, bottleneck, error = 1, -math.inf, 0.0
    while size > 0 and keys[0] < ceiling and bottleneck < ceiling:
        key, (stage, v, c, to_centre) = keys[0], heap[0]
        size = pop(keys, heap, size)
        count = 0
        if stage == _EDGE:
            if best[v] == _REACHED:
                continue
            best[v], bottleneck = _REACHED, max(bottleneck, key)
            if v != start:
                record_time -= ranks[v] == ranks[start]
                if record_time == 0:
                    ceiling = bottleneck
                    break
                if prune and key <= twin:
                    error = max(error, key)
                    continue
            for c in range(len(centres)):
                bound = -math.inf
                if prune:
                    apart = between[cell[v], c] * (1 - SLACK)
                    bound = max(apart - reach[v] - radii[c], apart / 2 - reach[v]) - slack[c]
                if bound < ceiling:
                    size = _add(keys, heap, size, max(bound, bottleneck), (_CENTRE, v, c, 0.0))
            continue
        if budget <= 0:
            return min(max(bottleneck, key), ceiling) - error, ceiling
        if stage == _CENTRE:
            ids[0], lengths[0], count = centres[c], reach[v], 1
            if c != cell[v]:
                measure(space, v, count, ids, lengths)
                budget -= 1
            to_centre, bound = lengths[0], -math.inf
            if prune:
                far = to_centre * (1 - SLACK)
                bound = max(far - radii[c], (far - reach[v]) / 2) - slack[c]
            size = _add(keys, heap, size, max(bound, key), (_MEMBERS, v, c, to_centre))
        else:
            if stage == _MEMBERS:
                listed, ways = members[starts[c] : starts[c + 1]], reach
            else:
                listed, ways = copies[copy_starts[c] : copy_starts[c + 1]], spans
            for u in listed:
                bound = abs(to_centre - ways[u]) - SLACK * to_centre if prune else -math.inf
                is_needed = max(bound, bottleneck) < best[u] and bound < ceiling
                if len(copies) and copy_starts[u] < copy_starts[u + 1]:
                    is_needed = u != v and bound - spans[u] < ceiling
                    if u == v:
                        size = _add(keys, heap, size, key, (_COPIES, v, u, 0.0))
                if is_needed:
                    ids[count] = u
                    count += 1
            measure(space, v, count, ids, lengths)
            budget -= count
        for i in range(count):
            u, key = ids[i], sign * lengths[i]
            way = spans[u] if stage == _COPIES else reach[u]
            if noise < math.inf and breaks_triangle(lengths[i], way, to_centre, noise):
                raise NotAMetric(v, u, c if stage == _COPIES else centres[c])
            if key >= ceiling and not len(copies):
                continue
            bound = key * (1 - SLACK) - spans[u]
            if bound < ceiling and copy_starts[u] < copy_starts[u + 1]:
                size = _add(keys, heap, size, max(bound, bottleneck), (_COPIES, v, u, key))
            if ranks[u] < ranks[start]:
                ceiling = min(ceiling, max(bottleneck, key))
            elif key < best[u] and key < ceiling:
                best[u] = key
                touched.append(u)
                size = _add(keys, heap, size, key, (_EDGE, u, 0, 0.0))
    return ceiling - error, ceiling


def search_batch(
    space: Any,
    first: int,
    last: int,
    ids: np.ndarray,
    lengths: np.ndarray,
    cover: Cover,
    clumps: Clumps,
    rules: Rules,
    searches: Searches,
    brackets: np.ndarray,
) -> None:
    best = np.full(len(ids), math.inf)
    for i in range(first, last):
        touched = [searches.starts[i]]
        bracket = _search(space, ids, lengths, cover, clumps, rules, searches, i, best, touched)
        brackets[i, 0], brackets[i, 1] = bracket
        for v in touched:
            best[v] = math.inf
