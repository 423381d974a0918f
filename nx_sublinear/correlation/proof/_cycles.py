"""Cycles that gain more than the prices of their pairs.

Any clustering overrules a pair of every cycle that has exactly one "-" pair. So each "-" pair seeks
a cheap path of "+" edges between its ends, by Dijkstra's search from both.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core import CSR, EdgeList, pop, push
from ...search.memory import Deadline, draw_salt, visiting_order
from ...support.jit import compiled, jitable
from ..lp import Sets

# An edge adds this to a path's length beyond its price, so that short cycles come first.
_HOP = 0.01
# When a round's cycles use up an edge's capacity, its length grows by this, so that later cycles
# avoid it.
_TOLL = 0.2
_CYCLES_PER_PAIR = 4
_LEAST_PROFIT = 0.01
# A path may be this much too long, since its length overstates its price.
_SLACK = 8 * _HOP
_LEAST_PATH_BUDGET, _STEPS_PER_CALL = 400, 2**24


class _Pairs(NamedTuple):
    """The state of each pair in a round. When it is full, it is emptied and gets ``_TOLL``."""

    capacities: np.ndarray
    free: np.ndarray
    prices: np.ndarray
    lengths: np.ndarray


class _Workspace(NamedTuple):
    """What Dijkstra's search notes for each node and side. ``trail`` is (parent, edge to it)."""

    distances: np.ndarray
    trail: np.ndarray
    touched: np.ndarray
    #: A heap for each side, which gets at most one item for each entry.
    keys: np.ndarray
    heaps: np.ndarray


class CycleSearch:
    """The search for cheap cycles with one "-" pair."""

    def __init__(self, pairs: EdgeList, is_plus: np.ndarray) -> None:
        """Prepare the search. The weights of ``pairs`` are their capacities."""
        self._pairs, self._minus = pairs, np.flatnonzero(~is_plus)
        numbered = pairs._replace(w=np.arange(len(pairs.w), dtype=float)).where(is_plus)
        rows = numbered.adjacency()
        self._rows = rows._replace(weights=rows.weights.astype(np.int32))

    def profitable(
        self, prices: np.ndarray, steps: float, rng: np.random.Generator, deadline: Deadline
    ) -> Sets:
        """Search for cycles on two threads, for about ``steps`` steps on each.

        A cycle's items are indices into ``pairs``.
        """
        cheap = self._minus[prices[self._minus] < 1 - _LEAST_PROFIT]
        order = cheap[visiting_order(len(cheap), draw_salt(rng))]
        search = partial(self._search, prices=prices, steps=steps, deadline=deadline)
        return Sets.joined(*deadline.thread_map(search, np.array_split(order, 2)))

    def _search(
        self, minus: np.ndarray, prices: np.ndarray, steps: float, deadline: Deadline
    ) -> Sets:
        n, u, v, capacities = self._pairs
        path_budget = int(max(2 * steps / (len(minus) + 1), _LEAST_PATH_BUDGET))
        pairs = _Pairs(capacities, capacities.copy(), prices, prices[: len(u)] + _HOP)
        distances, trail = np.full((n, 2), math.inf), np.zeros((n, 2, 2), np.int32)
        room = 2, len(self._rows.indices) + 1
        heaps = np.empty(room), np.empty(room, np.int64)
        workspace = _Workspace(distances, trail, np.zeros(2 * n, np.int32), *heaps)
        out = Sets.empty(_CYCLES_PER_PAIR * len(minus), 2 * _CYCLES_PER_PAIR * (n + len(minus)))
        found, ends = Sets.empty(), np.column_stack([u[minus], v[minus]]).astype(np.int64)
        while len(minus) and steps > 0 and not deadline.passed():
            allowed = math.ceil(min(steps, _STEPS_PER_CALL))
            done, count, spent = compiled(_pack_cycles)(
                self._rows, pairs, minus, ends, path_budget, allowed, workspace, out
            )
            found = found.joined(out.first(count))
            minus, ends, steps = minus[done:], ends[done:], steps - spent
        return found


def _pack_cycles(
    graph: CSR,
    pairs: _Pairs,
    minus: np.ndarray,
    ends: np.ndarray,
    path_budget: int,
    allowed: int,
    workspace: _Workspace,
    found: Sets,
) -> tuple[int, int, int]:
    """Return how many "-" pairs were tried, the cycles found, and the steps."""
    capacities, free, prices, lengths = pairs
    starts, items, gains, amounts = found
    distances, trail = workspace.distances, workspace.trail
    count = used = steps = 0
    for done in range(len(minus)):
        pair = minus[done]
        if steps >= allowed or used + 2 * _CYCLES_PER_PAIR * len(distances) > len(items):
            return done, count, steps
        for _ in range(_CYCLES_PER_PAIR):
            longest = 1 - prices[pair] + _SLACK
            middle, spent = _shortest_path(
                graph, lengths, ends[done], longest, path_budget, workspace
            )
            steps += spent
            if middle < 0:
                break
            items[used], size = pair, 1
            for side in range(2):
                v = middle
                while v != ends[done, side]:
                    items[used + size], v, size = trail[v, side, 1], trail[v, side, 0], size + 1
            price, amount = 0.0, math.inf
            for i in range(used, used + size):
                price += prices[items[i]]
                amount = free[items[i]] if free[items[i]] < amount else amount
            if price > 1 - _LEAST_PROFIT:
                break
            for i in range(used, used + size):
                item = items[i]
                free[item] -= amount
                if free[item] <= 0:
                    free[item], lengths[item] = capacities[item], lengths[item] + _TOLL
            starts[count + 1], gains[count], amounts[count] = used + size, 1, amount
            count, used = count + 1, used + size
            if free[pair] == capacities[pair] < math.inf:
                break
    return len(minus), count, steps


@jitable
def _shortest_path(
    graph: CSR,
    lengths: np.ndarray,
    ends: np.ndarray,
    longest: float,
    path_budget: int,
    workspace: _Workspace,
) -> tuple[Any, int]:
    """Search from both ends for a short path.

    Return the node where the halves meet, or -1, and the steps that this took. The graph's entries
    hold the numbers of their pairs.
    """
    indptr, indices, edge_items = graph
    distances, trail, touched, keys, heaps = workspace
    for side in range(2):
        keys[side, 0], heaps[side, 0] = 0.0, ends[side]
        touched[side], distances[ends[side], side] = ends[side], 0.0
    middle: Any = -1
    seen, steps, side, lead, waiting, others = 2, 0, 0, 0, 1, 1
    enough = longest - _SLACK - _LEAST_PROFIT
    while waiting and others and steps < path_budget and longest > enough:
        if lead > 0:  # The side that has read less goes on.
            side, lead, waiting, others = 1 - side, -lead, others, waiting
        reached, distance, v = keys[1 - side, 0], keys[side, 0], heaps[side, 0]
        waiting = pop(keys[side], heaps[side], waiting)
        if distance + reached >= longest - _HOP / 2:
            break
        if distance > distances[v, side]:
            continue
        steps, lead = steps + indptr[v + 1] - indptr[v] + 4, lead + indptr[v + 1] - indptr[v]
        for e in range(indptr[v], indptr[v + 1]):
            u, further = np.int64(indices[e]), distance + lengths[edge_items[e]]
            if further >= longest or further >= distances[u, side]:
                continue
            if distances[u, side] == math.inf:
                touched[seen], seen = u, seen + 1
            distances[u, side], trail[u, side, 0], trail[u, side, 1] = further, v, edge_items[e]
            if further + distances[u, 1 - side] < longest:
                middle, longest = u, further + distances[u, 1 - side]
                if longest <= enough:
                    break
            elif further + reached < longest:
                waiting = push(keys[side], heaps[side], waiting, further, u)
    for i in range(seen):
        distances[touched[i], 0] = distances[touched[i], 1] = math.inf
    return middle, steps
