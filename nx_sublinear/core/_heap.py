"""A heap for kernels, kept in the first ``size`` places of a list.

Compiled lists reallocate as they shrink, which would be most of a short search's time. So the
compiled bodies never shrink the list, and the caller keeps the size.
"""

from __future__ import annotations

from heapq import heappop, heappush
from typing import Any

from ..support.jit import compiled_body


def push(heap: list[Any], size: int, item: Any) -> None:
    if not size:
        heap.clear()
    heappush(heap, item)


def pop(heap: list[Any], size: int) -> Any:
    return heappop(heap)


@compiled_body(push)
def _sift_up(heap: list[Any], size: int, item: Any) -> None:
    if size == len(heap):
        heap.append(item)
    while size > 0 and item < heap[(size - 1) >> 1]:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = item


@compiled_body(pop)
def _sift_down(heap: list[Any], size: int) -> Any:
    least, item = heap[0], heap[size - 1]
    place, child = 0, 1
    while child < size - 1:
        if child + 2 < size and heap[child + 1] < heap[child]:
            child += 1
        if not heap[child] < item:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = item
    return least
