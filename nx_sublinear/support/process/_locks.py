"""Locks that a forked child can use.

A child has only the thread that forked. A lock that another thread held stays locked there for
ever, and what it guards stays half changed. So a fork first waits for each of our locks.
"""

from __future__ import annotations

import functools
import itertools

# Importing this module registers a fork handler, which takes a lock that Numba needs. Handlers run
# in the reverse order of registration. So with this import first, our handler has finished waiting
# for Numba before that lock is taken.
import logging  # noqa: F401
import os
import sys
import threading
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

_locks: WeakValueDictionary[int, threading.RLock] = WeakValueDictionary()
_serial_numbers = itertools.count()
#: Its attribute ``held`` lists the locks that this thread took before it forked.
_forking = threading.local()


def fork_safe_lock() -> threading.RLock:
    """Make a reentrant lock. Its holder may only take locks that were made before it."""
    _locks[next(_serial_numbers)] = lock = threading.RLock()
    return lock


def _acquire_all() -> None:
    _forking.held = []
    for reference in reversed(_locks.valuerefs()):
        if (lock := reference()) is not None:
            lock.acquire()
            _forking.held.append(lock)


def _release_all() -> None:
    for lock in vars(_forking).pop("held", ()):
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_acquire_all, after_in_parent=_release_all, after_in_child=_release_all
    )

if TYPE_CHECKING or sys.version_info >= (3, 12):
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """A ``cached_property`` with no lock. Python 3.11's shares one lock among all instances."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))
