"""What the steps of a build share: blocks, threads and a sort."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from ..process import thread_count

T = TypeVar("T")
R = TypeVar("R")


def blocks(length: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def pipeline(
    items: Iterable[T], work: Callable[[T], R], finish: Callable[[R], Any], threads: int
) -> None:
    """Call ``finish(work(item))`` for each item in order, with ``work`` on other threads.

    One item more than there are threads is under way at a time.
    """
    if thread_count() == 1:
        for item in items:
            finish(work(item))
        return
    pending: deque[Future[R]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                finish(pending.popleft().result())
        while pending:
            finish(pending.popleft().result())
    finally:
        pool.shutdown(cancel_futures=True)
