"""Stopping sets of parallel edges: items that share all their cells, so that peeling stops.

Two weights of one pair are two items, and one such pair in about 1,700 has both in the same cells.
Peeling can free neither, from either end. But their sums give their total weight.
"""

from __future__ import annotations

import numpy as np

from ._cells import CHECK, COUNT_BITS, EXCESS, HALF, PAIR, PLACE, split_weights

# The sum of the places of more copies than this could overflow.
_MOST_COPIES = 1023


def resolve_parallel_edges(rows: np.ndarray, knows_excess: bool) -> np.ndarray:
    """Empty the cells that hold only one pair's edges. Return rows (pair, mean place, copies).

    ``rows`` is one level of a table, after peeling.
    """
    n, cells, words = rows.shape
    found: list[tuple[int, int, int]] = []
    for pair, spots in _cells_of_one_pair(rows).items() if words > PLACE else ():
        low, high = divmod(pair, n)
        # An item has a cell in each half of the row, so the halves agree if none is missing.
        first, second = (
            rows[low, [cell for cell in spots if cell * 2 // cells == half]] for half in (0, 1)
        )
        copies = sum(int(check) % 2**COUNT_BITS for check in first[:, CHECK])
        total = first.sum(axis=0)
        if not np.array_equal(total, second.sum(axis=0)) or copies > _MOST_COPIES:
            continue
        places, excess = int(total[PLACE]), int(total[EXCESS]) if words > EXCESS else 0
        if (knows_excess or places <= HALF) and places < 2 * HALF * copies:
            mean = 1 + (places + excess) / (copies * HALF)
            found.append((pair, int(split_weights(np.array([mean]))[1][0]), copies))
            rows[low, spots] = rows[high, spots] = 0
    return np.array(found, np.int64).reshape(-1, 3)


def _cells_of_one_pair(rows: np.ndarray) -> dict[int, list[int]]:
    """A cell that is the exact opposite of another node's holds only edges between the two."""
    n = len(rows)
    counts = rows[..., CHECK] % np.uint64(2**COUNT_BITS)
    node, cell = np.nonzero((counts > 1) & (counts <= _MOST_COPIES))
    pairs, rest = np.divmod(rows[node, cell, PAIR], counts[node, cell])
    low, high = np.divmod(pairs.astype(np.int64), n)
    likely = np.flatnonzero((rest == 0) & (low == node) & (high > low))
    mirrored = ~(rows[node[likely], cell[likely]] + rows[high[likely], cell[likely]]).any(axis=1)
    spots: dict[int, list[int]] = {}
    for i in likely[mirrored]:
        spots.setdefault(int(pairs[i]), []).append(int(cell[i]))
    return spots
