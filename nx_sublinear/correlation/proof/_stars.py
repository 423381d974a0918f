"""Stars that gain more than the prices of their pairs.

A star is a node with k "+" neighbours that are "-" to each other. Any clustering overrules at least
k - 1 of its pairs. A conflict triple is the star with k = 2.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import CSR, EdgeList, scramble_all
from ...support.jit import compiled
from ..lp import Sets

_MOST_LEAVES = 12
_MOST_PAIRS = _MOST_LEAVES * (_MOST_LEAVES + 1) // 2
# The neighbours of a centre that one search considers.
_WINDOW = 96
# An edge that this many of a round's stars hold starts none of its own.
_ENOUGH_USES = 2
_STARTS_PER_CALL = 2**15
_NEW_AMOUNT = 0.05


def profitable_stars(priced: EdgeList, is_plus: np.ndarray, rng: np.random.Generator) -> Sets:
    """Grow a star from the "+" edges at each end. Its items are as in ``EdgeList.pairs``.

    A pair that is not among the ``priced`` ones is "-" and free.
    """
    n, edges = priced.n, priced.where(is_plus).adjacency()
    # In these sorted rows, a "-" pair holds its price plus 1, and a "+" pair minus that.
    rows = priced._replace(w=np.where(is_plus, -1, 1) * (1 + priced.w)).merged(np.add).adjacency()
    centres = np.repeat(np.arange(n), np.diff(edges.indptr))
    keys, slots = np.zeros(_STARTS_PER_CALL * _MOST_PAIRS, np.int64), np.full(n, -1)
    uses, window = np.zeros(len(centres), np.int64), np.zeros((3, _WINDOW), np.int64)
    scratch = slots, uses, *window, np.zeros(_WINDOW)
    lengths, items = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for first in range(0, len(centres), _STARTS_PER_CALL):
        leaves = np.zeros(min(_STARTS_PER_CALL, len(centres) - first), np.int64)
        bits = scramble_all(np.arange(len(leaves)), int(rng.integers(2**62)))
        grow: Any = compiled(_grow_stars)
        used = grow(edges, rows, centres, first, bits, *scratch, leaves, keys)
        lengths.append(leaves[leaves > 0])
        items.append(keys[:used].copy())
    k = np.concatenate(lengths)
    return Sets.of(k * (k + 1) // 2, np.concatenate(items), k - 1, _NEW_AMOUNT)


def _grow_stars(
    edges: CSR,
    rows: CSR,
    centres: np.ndarray,
    first: int,
    bits: np.ndarray,
    slots: np.ndarray,
    uses: np.ndarray,
    nodes: np.ndarray,
    entries: np.ndarray,
    chosen: np.ndarray,
    costs: np.ndarray,
    leaves: np.ndarray,
    keys: np.ndarray,
) -> int:
    """Grow stars, adding the cheapest leaf while its price is below the 1 that it gains."""
    indptr, indices, _ = edges
    row_starts, partners, values = rows
    n, used = len(slots), 0
    for i in range(len(leaves)):
        if uses[first + i] >= _ENOUGH_USES:
            continue
        centre = centres[first + i]
        degree = indptr[centre + 1] - indptr[centre]
        # A window of the row from a random place, with the edge's own end first.
        width, own = degree if degree < _WINDOW else _WINDOW, first + i - indptr[centre]
        shift = bits[i] % (degree - 1) if degree > 1 else 0
        for j in range(width):
            place = own if j == 0 else (own + 1 + (shift + j) % (degree - 1)) % degree
            entries[j] = indptr[centre] + place
            nodes[j], costs[j] = indices[entries[j]], 0.0
            slots[nodes[j]] = j
        chosen[0], k, total, pick = centre, 0, 0.0, 0
        while True:
            v = chosen[k]
            start, end = row_starts[v], row_starts[v + 1]
            searching = end - start > 8 * width
            for j in range(width if searching else end - start):
                e, last = (start, end - 1) if searching else (start + j, 0)
                while e < last:  # A long row is bisected for each node of the window.
                    middle = (e + last) // 2
                    e, last = (middle + 1, last) if partners[middle] < nodes[j] else (e, middle)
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
                    u, v = chosen[a], chosen[b]
                    keys[used] = u * n + v if u < v else v * n + u
                    used += 1
    return used
