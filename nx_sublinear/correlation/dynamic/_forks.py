"""What a forked child may do with SQLite.

A child has only the thread that forked. If another thread was in a call, SQLite's mutexes may stay
locked in the child for ever, so the child refuses every call, on any file.
"""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...support.process import fork_safe_lock
from ._handle import Handle

_calls: set[object] = set()
_handles: weakref.WeakSet[Handle] = weakref.WeakSet()
_pools: weakref.WeakSet[Pool] = weakref.WeakSet()
_registering = fork_safe_lock()
_is_unsafe = False


@contextmanager
def using_sqlite() -> Iterator[None]:
    """Mark a call as under way, or raise in a child that cannot use SQLite."""
    if _is_unsafe:
        raise ValueError(
            "this process was forked while another thread used a DynamicClustering, and SQLite "
            "cannot go on safely in it. Fork earlier, or use the start method 'spawn'"
        )
    call = object()
    try:
        _calls.add(call)
        yield
    finally:
        _calls.discard(call)


class Pool:
    """The connections to a file that no call is using. None of them crosses a fork."""

    def __init__(self) -> None:
        self.idle: list[Handle] = []
        with _registering:
            _pools.add(self)
        weakref.finalize(self, _close, self.idle)

    def clear(self) -> None:
        _close(self.idle)


def new_handle(path: Path) -> Handle:
    with _registering:
        _handles.add(handle := Handle(path))
    return handle


def _close(handles: list[Handle]) -> None:
    if not _is_unsafe:
        with suppress(IndexError), using_sqlite():
            while True:
                handles.pop().close()


def _clear_pools() -> None:
    with _registering:
        pools = list(_pools)
    for pool in pools:
        pool.clear()


def _start_child() -> None:
    global _is_unsafe
    _is_unsafe = _is_unsafe or bool(_calls)
    for handle in _handles:
        handle.stream.close()  # The parent's locks must end with the parent.
    for pool in _pools:
        pool.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_clear_pools, after_in_child=_start_child)
