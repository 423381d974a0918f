"""A proven lower bound, from a fractional packing of stars.

A star is a node with k "+" neighbours that are "-" to each other. Any clustering is wrong about at
least k - 1 of its pairs. So if stars get amounts that use no pair more than once, the sum of
amount times (k - 1) is a lower bound. A conflict triple is the star with k = 2.
"""

from __future__ import annotations

import math

import numpy as np

from ..graphs import EdgeList
from ..jit import compiled, scramble
from ._packing import Sets, reweigh
from ._search import Stop

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]

_MOST_LEAVES = 12
_MOST_PAIRS = _MOST_LEAVES * (_MOST_LEAVES + 1) // 2
# The neighbours of a centre that one search considers.
_WINDOW = 96
# An edge that this many of a round's stars hold starts none of its own.
_ENOUGH_USES = 2
_STARTS_PER_CALL = 2**15
_WORK, _FEWEST_ROUNDS, _MOST_ROUNDS = 3e5, 4, 30
_RATE, _STEPS = 0.3, 6
# The search ends when three rounds raise the bound by less than this share.
_LEAST_GAIN = 0.01


def lower_bound(plus: EdgeList, cost: int, rng: np.random.Generator, stop: Stop) -> int:
    """At most the optimum. The search ends early if it reaches ``cost``."""
    n, m = plus.n, len(plus.u)
    # The items are pairs. The "+" pairs come first, and others are added as stars use them.
    pairs, prices = plus.pairs(), np.zeros(m)
    stars, best = Sets.empty(), 0
    edges = plus.adjacency()[:2]
    history = []
    for _ in range(int(np.clip(_WORK / (m + 1), _FEWEST_ROUNDS, _MOST_ROUNDS))):
        history.append(best)
        if best >= cost or (len(history) > 4 and 0 < best <= history[-4] * (1 + _LEAST_GAIN)):
            break
        new = _profitable_stars(edges, _priced(n, m, pairs, prices), n, rng)
        known = len(pairs)
        distinct, places = np.unique(np.append(pairs, new.items), return_inverse=True)
        items = np.full(len(distinct), -1)
        items[places[:known]] = np.arange(known)
        pairs = np.append(pairs, distinct[items < 0])
        prices = np.append(prices, np.zeros(len(pairs) - known))
        items[items < 0] = np.arange(known, len(pairs))
        stars = stars.joined(new._replace(items=items[places[known:]]))
        reweigh(stars, prices, _RATE, _STEPS, Stop())
        packed = stars.feasible(len(pairs), 1e-4)
        best = max(best, math.ceil(float(packed.gains @ packed.amounts) * (1 - 1e-9) - 1e-6))
        stars = stars.where(stars.amounts > 1e-3)
        used = np.bincount(stars.items, minlength=len(pairs)) > 0
        used[:m] = True
        stars = stars._replace(items=used.cumsum()[stars.items] - 1)
        pairs, prices = pairs[used], prices[used]
        if stop:
            break
    return best


def _priced(n: int, m: int, pairs: np.ndarray, prices: np.ndarray) -> Rows:
    """Rows of the known pairs. A "-" pair holds its price plus 1, and a "+" pair minus that."""
    values = 1 + prices
    values[:m] *= -1
    return EdgeList(n, pairs // n, pairs % n, values).adjacency()


def _profitable_stars(
    edges: tuple[np.ndarray, np.ndarray], priced: Rows, n: int, rng: np.random.Generator
) -> Sets:
    """Grow a star from the edges at each end. Its items are pair numbers."""
    centres = np.repeat(np.arange(n), np.diff(edges[0]))
    keys, slots = np.zeros(_STARTS_PER_CALL * _MOST_PAIRS, np.int64), np.full(n, -1)
    uses = np.zeros(len(centres), np.int64)
    lengths, items = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for first in range(0, len(centres), _STARTS_PER_CALL):
        leaves = np.zeros(min(_STARTS_PER_CALL, len(centres) - first), np.int64)
        salt = int(rng.integers(2**62))
        used = compiled(_grow)(*edges, *priced, centres, first, salt, slots, uses, leaves, keys)
        lengths.append(leaves[leaves > 0])
        items.append(keys[:used].copy())
    k = np.concatenate(lengths)
    return Sets.of(k * (k + 1) // 2, np.concatenate(items), k - 1, 0.05)


def _grow(
    indptr: np.ndarray,
    indices: np.ndarray,
    row_starts: np.ndarray,
    partners: np.ndarray,
    values: np.ndarray,
    centres: np.ndarray,
    first: int,
    salt: int,
    slots: np.ndarray,
    uses: np.ndarray,
    leaves: np.ndarray,
    keys: np.ndarray,
) -> int:
    """Add the cheapest leaf while it costs less than the 1 that it gains."""
    n, used = len(slots), 0
    nodes, costs = np.zeros(_WINDOW, np.int64), np.zeros(_WINDOW)
    entries = np.zeros(_WINDOW, np.int64)
    chosen = np.zeros(_MOST_LEAVES + 1, np.int64)
    for i in range(len(leaves)):
        if uses[first + i] >= _ENOUGH_USES:
            continue
        centre, bits = centres[first + i], scramble(i, salt)
        degree = indptr[centre + 1] - indptr[centre]
        # A window of the row from a random place, with the edge's own end first.
        width, own = min(degree, _WINDOW), first + i - indptr[centre]
        shift = bits % max(degree - 1, 1)
        for j in range(width):
            place = own if j == 0 else (own + 1 + (shift + j) % (degree - 1)) % degree
            entries[j] = indptr[centre] + place
            nodes[j], costs[j] = indices[entries[j]], 0.0
            slots[nodes[j]] = j
        chosen[0], k, total, pick = centre, 0, 0.0, 0
        while True:
            v = chosen[k]
            start, stop = row_starts[v], row_starts[v + 1]
            searching = stop - start > 8 * width
            for j in range(width if searching else stop - start):
                e = start + j
                if searching:
                    e = min(start + np.searchsorted(partners[start:stop], nodes[j]), stop - 1)
                slot = slots[partners[e]]
                if slot >= 0 and (slot == j or not searching):
                    costs[slot] += math.inf if k > 0 and values[e] < 0 else abs(values[e]) - 1
            if k > 0:
                for j in range(width):
                    if costs[j] < costs[pick]:
                        pick = j
            if degree < 2 or k == _MOST_LEAVES or costs[pick] >= (0.95 if k >= 2 else 1.0):
                break
            total += costs[pick]
            k, costs[pick] = k + 1, math.inf
            chosen[k] = nodes[pick]
            uses[entries[pick]] += 1
        for j in range(width):
            slots[nodes[j]] = -1
        if k >= 2 and total < k - 1 - 1e-3:
            leaves[i] = k
            for a in range(k + 1):
                for b in range(a):
                    keys[used] = min(chosen[a], chosen[b]) * n + max(chosen[a], chosen[b])
                    used += 1
    return used
