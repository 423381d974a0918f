"""Coroutines made from threads: a task runs until it waits, and goes on when it is resumed.

A kernel is a plain function and cannot yield, so a paused thread keeps its state. Only one of the
threads runs at a time.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ._threads import Task


class _Closed(BaseException):
    """Unwinds a task that will not be resumed."""


class ThreadCoroutine:
    """A task that can pause in the middle of a plain function."""

    def __init__(self, task: Callable[[], None]) -> None:
        self.is_done = self._is_closed = False
        self._to_task, self._to_caller = threading.Lock(), threading.Lock()
        self._to_task.acquire()
        self._to_caller.acquire()
        self._thread = Task(partial(self._run, task), daemon=True)
        self._thread.start()

    def resume(self) -> None:
        """Run the task until it waits or ends. What it raises is raised here."""
        self._to_task.release()
        self._to_caller.acquire()
        if self.is_done:
            self._thread.result()

    def wait(self) -> None:
        """Pause until the next ``resume``. Only the task itself may call this."""
        self._to_caller.release()
        self._await_turn()

    def close(self) -> None:
        self._is_closed = True
        if not self.is_done and self._to_task.locked():
            self._to_task.release()
        self._thread.wait()

    def _await_turn(self) -> None:
        if not self._is_closed:
            self._to_task.acquire()
        if self._is_closed:
            raise _Closed

    def _run(self, task: Callable[[], None]) -> None:
        try:
            with suppress(_Closed):
                self._await_turn()
                task()
        finally:
            if not self._is_closed:
                self.is_done = True
                self._to_caller.release()
