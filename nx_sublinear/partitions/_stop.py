"""The end of a search."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stop:
    """Tells searches on any thread that time is up, or that the caller was interrupted."""

    def __init__(self, seconds: float | None = None) -> None:
        self.deadline = math.inf if seconds is None else time.monotonic() + seconds

    def __bool__(self) -> bool:
        return time.monotonic() >= self.deadline

    @contextmanager
    def on_error(self) -> Iterator[None]:
        """If one thread fails or is interrupted, the others need not finish."""
        try:
            yield
        except BaseException:
            self.deadline = -math.inf
            raise
