"""The deadline of a search."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ...support.checks import as_float
from ...support.process import thread_map

R = TypeVar("R")


class Deadline:
    """The time at which searches on any thread must end. By default there is none."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @classmethod
    def of(cls, time_limit: Any) -> Deadline:
        """Check a user's ``time_limit``, and start it."""
        if time_limit is not None and not 0 < as_float(time_limit) < math.inf:
            raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
        return cls(time_limit and float(time_limit))

    @property
    def is_set(self) -> bool:
        return self._end < math.inf

    def seconds_left(self) -> float:
        return self._end - time.monotonic()

    def passed(self) -> bool:
        return self.seconds_left() <= 0

    def thread_map(
        self, function: Callable[..., R], *iterables: Iterable[Any], most: int | None = None
    ) -> list[R]:
        """Like ``map``, on threads. After an error or Ctrl-C, the deadline passes at once."""
        calls = list(zip(*iterables, strict=True))
        return thread_map(lambda x: function(*x), calls, hurry=self._expire, most=most)

    def __getstate__(self) -> dict[str, float]:
        """Store the time of day, since a monotonic clock means nothing on another machine."""
        return {"end": time.time() + self.seconds_left()}

    def __setstate__(self, state: dict[str, float]) -> None:
        self._end = time.monotonic() + state["end"] - time.time()

    def _expire(self) -> None:
        self._end = -math.inf


def has_passed(deadline: Deadline | None) -> bool:
    return deadline is not None and deadline.passed()
