"""Stars that gain more than the prices of their pairs.

A star is a node with k "+" neighbours that are "-" to each other. Any clustering overrules at least
k - 1 of its pairs. A conflict triple is the star with k = 2.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import CSR, EdgeList, scramble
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
    uses = np.zeros(len(centres), np.int64)
    lengths, items = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for first in range(0, len(centres), _STARTS_PER_CALL):
        leaves = np.zeros(min(_STARTS_PER_CALL, len(centres) - first), np.int64)
        salt = int(rng.integers(2**62))
        used = compiled(_grow_stars, allocates=True)(
            edges, rows, centres, first, salt, slots, uses, leaves, keys
        )
        lengths.append(leaves[leaves > 0])
        items.append(keys[:used].copy())
    k = np.concatenate(lengths)
    return Sets.of(k * (k + 1) // 2, np.concatenate(items), k - 1, _NEW_AMOUNT)


def _grow_stars(
    edges: CSR,
    rows: CSR,
    centres: np.ndarray,
    first: int,
    salt: int,
    slots: np.ndarray,
    uses: np.ndarray,
    leaves: np.ndarray,
    keys: np.ndarray,
) -> int:
    """Grow stars, adding the cheapest leaf while its price is below the 1 that it gains."""
    indptr, indices, _ = edges
    row_starts, partners, values = rows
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
            start, end = row_starts[v], row_starts[v + 1]
            searching = end - start > 8 * width
            for j in range(width if searching else end - start):
                e = start + j
                if searching:
                    e = min(start + np.searchsorted(partners[start:end], nodes[j]), end - 1)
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
