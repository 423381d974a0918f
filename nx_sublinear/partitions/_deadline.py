"""The end of a search."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..jit import compiled_body
from ..process import thread_map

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
        calls = list(zip(*iterables, strict=True))
        return thread_map(lambda arguments: function(*arguments), calls, hurry=self._expire)

    def _expire(self) -> None:
        self._end = -math.inf


def has_passed(deadline: Deadline | None) -> bool:
    return deadline is not None and deadline.passed()


@compiled_body(has_passed, forceinline=True)
def _never(deadline: None) -> bool:
    """A search that is compiled whole has no deadline."""
    return False
