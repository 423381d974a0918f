"""Threads for kernels, which release the GIL. No thread outlives the call that started it."""

from __future__ import annotations

import collections
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, Generic, TypeVar

from ._limits import usable_cores

T = TypeVar("T")
R = TypeVar("R")


_is_confined = ContextVar("is_confined", default=False)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Start no threads in this block.

    It is for the tasks of a scheduler that fills the cores itself.
    """
    token = _is_confined.set(True)
    try:
        yield
    finally:
        _is_confined.reset(token)


def thread_count() -> int:
    """The cores that this process may use, or fewer if ``NUMBA_NUM_THREADS`` says so."""
    if _is_confined.get():
        return 1
    cores, wanted = usable_cores(), os.environ.get("NUMBA_NUM_THREADS", "").strip()
    return max(1, min(cores, int(wanted))) if wanted.isdecimal() else cores


class Task(Generic[R]):
    """One call on a thread of its own. Every thread of the library is such a task.

    A ``ThreadPoolExecutor`` would refuse work once the main thread has ended, though the user's
    other threads may still be calling us.
    """

    def __init__(self, function: Callable[[], R], daemon: bool | None = None) -> None:
        self._errors: list[BaseException] = []
        self._has_ended = threading.Event()
        self._thread = threading.Thread(
            target=copy_context().run, args=(self._run, function), daemon=daemon
        )

    def _run(self, function: Callable[[], R]) -> None:
        try:
            self._result = function()
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._has_ended.set()

    def start(self) -> None:
        self._thread.start()

    def wait(self) -> None:
        if self._thread.ident is not None:
            # Before Python 3.13, a join that Ctrl-C interrupts marks the thread as ended.
            self._has_ended.wait()
            self._thread.join()

    def result(self) -> R:
        self.wait()
        if self._errors:
            raise self._errors.pop()
        return self._result


def on_new_thread(function: Callable[[], R]) -> R:
    """Call a function on another thread, and wait for it. Ctrl-C is raised only after it ends."""
    task = Task(function)
    try:
        task.start()
        return task.result()
    finally:
        task.wait()


def thread_map(
    function: Callable[[T], R],
    items: Sequence[T],
    per_thread: int = 1,
    hurry: Callable[[], None] = lambda: None,
    most: int | None = None,
) -> list[R]:
    """Apply ``function`` to the items on several threads, and return the results in order.

    The calling thread works too. There is at most one thread for every ``per_thread`` items, and
    ``most`` threads in all. After an error or Ctrl-C no further item starts, and ``hurry`` is
    called so that it can cut short the running ones.
    """
    if len(items) == 1:
        return [function(items[0])]
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    indices = iter(range(len(items)))

    def give_up() -> None:
        collections.deque(indices, 0)
        hurry()

    def work() -> None:
        for i in indices:
            try:
                results[i] = function(items[i])
            except BaseException as error:
                errors[i] = error
                give_up()

    threads = min(thread_count(), len(items) // per_thread, most or len(items))
    helpers = [Task(work) for _ in range(threads - 1)]
    try:
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            helper.wait()
    except BaseException:
        give_up()
        for helper in helpers:
            helper.wait()
        raise
    if errors:
        raise errors[min(errors)]
    return results


def pipeline(
    items: Iterable[T], work: Callable[[T], R], finish: Callable[[R], Any], threads: int
) -> None:
    """Call ``finish(work(item))`` for each item in order, with ``work`` on other threads.

    This is for a stream that does not fit in memory, where ``thread_map`` would hold all items and
    all results. At most ``threads`` items are worked on, and one more is being read or finished.
    """
    if thread_count() == 1:
        for item in items:
            finish(work(item))
        return
    pending: collections.deque[Task[R]] = collections.deque()
    try:
        for item in items:
            if len(pending) == threads:
                pending[0].wait()
            pending.append(Task(partial(work, item)))
            pending[-1].start()
            if len(pending) > threads:
                finish(pending.popleft().result())
        while pending:
            pending[0].wait()
            finish(pending.popleft().result())
    finally:
        for task in pending:
            task.wait()
