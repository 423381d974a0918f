"""Telling a person who waits for the compiler. Scripts and logs stay silent."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_LINE = (
    "nx_sublinear: compiling for this machine, which takes some seconds, once. "
    "nx_sublinear.precompile() does it ahead of time."
)
# Compilations that follow each other within so many seconds are one wait.
_PAUSE = 5.0

_watchers: list[Callable[[bool], None]] = []
_last = -math.inf


@contextmanager
def watching_compiler(watcher: Callable[[bool], None]) -> Iterator[None]:
    """In place of the line, call ``watcher(is_compiling)`` as each compilation starts and ends."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def announce(is_compiling: bool) -> None:
    global _last
    with suppress(Exception):  # The stream may be closed, or missing.
        for watcher in list(_watchers):
            watcher(is_compiling)
        if is_compiling and not _watchers and time.monotonic() - _last > _PAUSE and _is_watched():
            print(_LINE, file=sys.stderr, flush=True)
    _last = time.monotonic()


def _is_watched() -> bool:
    """Whether this is a notebook, or a terminal."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel") or sys.stderr.isatty()
