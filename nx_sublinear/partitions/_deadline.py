"""The end of a search."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..jit import thread_map

R = TypeVar("R")


class Deadline:
    """The time at which searches on any thread must end. By default there is none."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def seconds_left(self) -> float:
        return self._end - time.monotonic()

    def passed(self) -> bool:
        return self.seconds_left() <= 0

    def thread_map(self, function: Callable[..., R], *iterables: Iterable[Any]) -> list[R]:
        """``map`` on threads. An error or Ctrl-C in one call ends the time of the others."""

        def call(arguments: tuple[Any, ...]) -> R:
            try:
                return function(*arguments)
            except BaseException:
                self._end = -math.inf
                raise

        return thread_map(call, list(zip(*iterables, strict=True)))
