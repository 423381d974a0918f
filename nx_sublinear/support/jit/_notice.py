"""A notice that the compiler is running, shown in terminals and notebooks but not in logs."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from ..process import load

_LINE = (
    "nx_sublinear: compiling for this machine, which takes some seconds, once. "
    "nx_sublinear.precompile() does it ahead of time."
)
# Compilations that follow each other within this many seconds share one notice.
_PAUSE = 5.0

_watcher = ContextVar[Callable[[bool], None] | None]("watcher", default=None)
_last = -math.inf


@contextmanager
def watching_compiler(watcher: Callable[[bool], None]) -> Iterator[None]:
    """Call ``watcher(is_compiling)`` as each compilation starts and ends, and print no notice."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def announcing(dispatcher: Any) -> Iterator[None]:
    """Show the notice if the dispatcher compiles in this block, but not if it loads from disk."""
    event = load("numba.core.event")

    class Listener(event.Listener):  # type: ignore[name-defined]
        def on_start(self, found: Any) -> None:
            if found.data["dispatcher"] is dispatcher:
                _announce(True)

        def on_end(self, found: Any) -> None:
            if found.data["dispatcher"] is dispatcher:
                _announce(False)

    with event.install_listener("numba:compile", Listener()):
        yield


def _announce(is_compiling: bool) -> None:
    global _last
    with suppress(Exception):  # The stream may be closed, or missing.
        if watcher := _watcher.get():
            watcher(is_compiling)
        elif is_compiling and time.monotonic() - _last > _PAUSE and _is_watched():
            print(_LINE, file=sys.stderr, flush=True)
    _last = time.monotonic()


def _is_watched() -> bool:
    """Whether this is a notebook, or a terminal."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel") or sys.stderr.isatty()
