"""A binary heap for kernels, in the first ``size`` places of ``keys`` and ``items``.

The least key comes first, and of equal keys the least item. The caller keeps the size, and provides
the room. Arrays and lists both serve.
"""

from __future__ import annotations

from typing import Any

from ..support.jit import jitable


@jitable
def push(keys: Any, items: Any, size: int, key: float, item: Any) -> int:
    """Add an item, and return the new size."""
    place = size
    while place > 0:
        above = (place - 1) >> 1
        if keys[above] < key or (keys[above] == key and items[above] < item):
            break
        keys[place] = keys[above]
        items[place] = items[above]
        place = above
    keys[place] = key
    items[place] = item
    return size + 1


@jitable
def pop(keys: Any, items: Any, size: int) -> int:
    """Remove the first item, and return the new size."""
    size -= 1
    key = keys[size]
    item = items[size]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        # The last item is still in its old place, so there is always a second child to look at.
        left = keys[child]
        right = keys[child + 1]
        if right < left or (right == left and items[child + 1] < items[child]):
            child += 1
        if child == size or key < keys[child] or (key == keys[child] and item < items[child]):
            break
        keys[place] = keys[child]
        items[place] = items[child]
        place = child
    keys[place] = key
    items[place] = item
    return size
