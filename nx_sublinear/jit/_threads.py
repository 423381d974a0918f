"""Threads for kernels, which release the GIL."""

from __future__ import annotations

import collections
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


_is_confined = ContextVar("is_confined", default=False)


@contextmanager
def single_threaded() -> Iterator[None]:
    """For tasks of a scheduler that fills the cores itself."""
    token = _is_confined.set(True)
    try:
        yield
    finally:
        _is_confined.reset(token)


def thread_count() -> int:
    """The cores that this process may use, or fewer if ``NUMBA_NUM_THREADS`` says so."""
    if _is_confined.get():
        return 1
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    wanted = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return max(1, min(cores, int(wanted))) if wanted.isdecimal() else cores


def thread_map(function: Callable[[T], R], items: Sequence[T], per_thread: int = 1) -> list[R]:
    """Map on threads, in order. An error or Ctrl-C waits only for the calls under way.

    The calling thread works too, and no pool outlives the call, so forking stays safe. It takes
    ``per_thread`` items to pay for a thread.
    """
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    indices = iter(range(len(items)))

    def work() -> None:
        for i in indices:
            try:
                results[i] = function(items[i])
            except BaseException as error:
                errors[i] = error
            if errors:
                return

    threads = min(thread_count(), len(items) // per_thread)
    helpers = [threading.Thread(target=work) for _ in range(threads - 1)]
    for helper in helpers:
        helper.start()
    try:
        work()
    finally:
        collections.deque(indices, 0)
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[min(errors)]
    return results
