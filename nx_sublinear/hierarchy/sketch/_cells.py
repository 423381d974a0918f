"""The cells of a sketch. Stored sketches depend on every hash and constant here.

A table has the axes (level, node, cell, word). A hash puts each edge on one level, level l with
probability 2^-(l + 1), and in two cells. It is added to those cells at its lower end and subtracted
at its higher end, so that it cancels when a set that holds both ends is summed (Ahn, Guha and
McGregor). The words are sums modulo 2^64 of: a checksum whose low bits count; the pair's number;
and, in tables that need them, the weight's place in its class and its excess. Floats in the upper
half of a class are twice as far apart, and the excess is the place within that half. So the two
sums give the total weight of parallel edges that share their cells and cannot be told apart.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import scramble
from ...support.jit import inlined

CHECK, PAIR, PLACE, EXCESS = range(4)
#: A class holds the weights from 4^c up to 4^(c + 1). Their floats differ in the low 53 bits.
PLACE_BITS = 53
#: The place of twice a class's least weight.
HALF = 1 << 52
_ONE = 1023 << 52
COUNT_BITS = 24
_ONE_WORD = np.uint64(1)


def split_weights(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the class of each positive weight, and its place among the floats of that class."""
    offsets = weights.view(np.int64) - _ONE
    return offsets >> PLACE_BITS, offsets & ((1 << PLACE_BITS) - 1)


def words_for(places: np.ndarray) -> int:
    """Return how many words a cell needs for weights at these places."""
    highest = places.max(initial=0)
    return PLACE + int(highest > 0) + int(highest > HALF)


def join_weights(weight_class: int, places: np.ndarray) -> np.ndarray:
    return (places + ((weight_class << PLACE_BITS) + _ONE)).view(np.float64)


@inlined
def _address(
    pair: int, place: int, salt: int, levels: int, cells: int
) -> tuple[int, int, int, Any]:
    """An edge's level, its cell in each half of the row, and its checksum word."""
    bits = scramble(pair, scramble(place, salt))
    more = scramble(bits, salt)
    level, half = 0, cells >> 1
    while level < levels - 1 and (bits >> level) & 1:
        level += 1
    first, second = ((more & 0xFFFFF) * half) >> 20, (((more >> 20) & 0xFFFFF) * half) >> 20
    check = np.uint64((bits ^ more) >> 23) << np.uint64(COUNT_BITS)
    return level, first, half + second, check | _ONE_WORD


def add_batch(
    table: np.ndarray, u: np.ndarray, v: np.ndarray, places: np.ndarray, count: int, salt: int
) -> None:
    """Add ``count`` copies of each edge. No ``places`` means that all are 0."""
    levels, n, cells, words = table.shape
    flat, spots = table.reshape(-1), np.zeros((4, 256), np.int64)
    terms = np.zeros((4, 256), np.uint64)
    # Hashing a block before touching its cells lets their cache misses overlap.
    for start in range(0, len(u), 256):
        size = min(256, len(u) - start)
        for i in range(size):
            low, high = min(u[start + i], v[start + i]), max(u[start + i], v[start + i])
            place = places[start + i] if len(places) else 0
            level, first, second, check = _address(low * n + high, place, salt, levels, cells)
            times = np.uint64(np.int64(count * (low != high)))
            terms[CHECK, i], terms[PLACE, i] = times * check, times * np.uint64(place)
            terms[EXCESS, i] = times * np.uint64(max(place - HALF, 0))
            terms[PAIR, i] = times * np.uint64(low * n + high)
            one, other = (level * n + low) * cells, (level * n + high) * cells
            spots[0, i], spots[1, i] = (one + first) * words, (one + second) * words
            spots[2, i], spots[3, i] = (other + first) * words, (other + second) * words
        for word in range(words):
            for i in range(size):
                flat[spots[0, i] + word] += terms[word, i]
                flat[spots[1, i] + word] += terms[word, i]
                flat[spots[2, i] + word] -= terms[word, i]
                flat[spots[3, i] + word] -= terms[word, i]


@inlined
def _divide(total: Any, count: Any) -> Any:
    """Undo a multiplication by ``count`` modulo 2^64."""
    while count & 1 == 0:
        count, total = count >> 1, total >> _ONE_WORD
    odd = inverse = np.uint64(np.int64(count))
    for _ in range(5):
        inverse *= np.uint64(2) - odd * inverse
    return np.int64(total * inverse)


def peel(
    rows: np.ndarray, groups: np.ndarray, level: int, levels: int, salt: int, found: np.ndarray
) -> int:
    """Take out every edge that is alone in a cell, until none is. Return how many were found.

    ``rows`` is one level of a table, summed by ``groups``. ``found`` gets (pair, place, copies).
    """
    size, cells, words = rows.shape
    n, count = len(groups), 0
    waiting = list(range(size * cells))
    while waiting and count < len(found):
        group, cell = divmod(waiting.pop(), cells)
        check = rows[group, cell, CHECK]
        copies = np.int64(check << np.uint64(64 - COUNT_BITS)) >> (64 - COUNT_BITS)
        if copies == 0:
            continue
        # Each factor of 2 in the count pushed a high bit out of the sums.
        mask = 0x7FFFFFFFFFFFFFFF
        for bit in range(1, COUNT_BITS):
            if copies & ((2 << bit) - 1) == 0:
                mask >>= 1
        pair = _divide(rows[group, cell, PAIR], copies) & mask
        place = _divide(rows[group, cell, PLACE], copies) & mask if words > PLACE else 0
        low, high = divmod(pair, n)
        if low >= high or groups[low] == groups[high] or group not in (groups[low], groups[high]):
            continue
        own_level, first, second, expected = _address(pair, place, salt, levels, cells)
        if (
            own_level != level
            or cell not in (first, second)
            or check != np.uint64(copies) * expected
        ):
            continue
        other = groups[low] + groups[high] - group
        found[count, 0], found[count, 1] = pair, place
        found[count, 2], count = copies if group == groups[low] else -copies, count + 1
        for word in range(words):
            term = rows[group, cell, word]
            for spot in (first, second):
                rows[group, spot, word] -= term
                rows[other, spot, word] += term
        for spot in (first, second):
            waiting.append(group * cells + spot)
            waiting.append(other * cells + spot)
    return count
