"""Imports that wait until they are needed, since SciPy and Numba take most of a second to load.

An import or a compilation that stops half way can leave a library broken for the rest of the
process. Both Ctrl-C and a fork would do that, so both wait for it to end.
"""

from __future__ import annotations

import inspect
import sys
import threading
import traceback
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from ._locks import fork_safe_lock
from ._threads import on_new_thread

R = TypeVar("R")

_lock = fork_safe_lock()


def undisturbed(function: Callable[..., R], *args: Any) -> R:
    """Call a function that imports or compiles. Ctrl-C and ``os.fork`` take effect after it."""

    def call() -> R:
        with _lock:
            return function(*args)

    # Python raises KeyboardInterrupt in the main thread alone.
    is_exposed = threading.current_thread() is threading.main_thread()
    return on_new_thread(call) if is_exposed and not _is_importing() else call()


def _is_importing() -> bool:
    """Whether this call comes from a module that is being imported.

    Another thread could then wait for ever for that import's lock.
    """
    frames = traceback.walk_stack(inspect.currentframe())
    return any(frame.f_code.co_name == "_find_and_load" for frame, _ in frames)


def load(name: str) -> Any:
    """Import a module by its full name. All imports inside functions go through here."""
    module = sys.modules.get(name)
    if module is None or getattr(getattr(module, "__spec__", None), "_initializing", False):
        return undisturbed(import_module, name)
    return module


class _SciPy:
    """SciPy's subpackages as attributes, each imported at its first use."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return load("scipy.sparse.csgraph" if name == "csgraph" else f"scipy.{name}")


scipy = _SciPy()
