"""Machine code for plain functions. Importing this does not import Numba."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from ._bodies import FLAGS, F, register_bodies
from ._notice import announce

_lock = threading.RLock()
_dispatchers: dict[Callable[..., Any], Any] = {}


def machine_code(kernel: F) -> F:
    """``kernel`` compiled on first use, without the GIL, and cached on disk if that is possible."""
    with _lock:
        if kernel not in _dispatchers:
            _dispatchers[kernel] = _dispatcher(kernel)
        return _dispatchers[kernel]


def can_compile() -> bool:
    """False under ``NUMBA_DISABLE_JIT``, which runs kernels as Python."""
    return not _numba().config.DISABLE_JIT


def compiler_is_loaded() -> bool:
    return bool(_dispatchers)


@cache
def _numba() -> Any:
    """Imported on a thread, since Ctrl-C in the middle would leave it broken for the process."""
    importer = threading.Thread(target=_try_to_import)
    importer.start()
    importer.join()
    return import_module("numba")


def _try_to_import() -> None:
    with suppress(Exception):  # The caller's own import raises it.
        import_module("numba")


@cache
def _listen_to_compiler() -> None:
    from numba.core import event

    def tell(found: Any, is_compiling: bool) -> None:
        if found.data["dispatcher"] in list(_dispatchers.values()):
            announce(is_compiling)

    class Listener(event.Listener):
        def on_start(self, found: Any) -> None:
            tell(found, True)

        def on_end(self, found: Any) -> None:
            tell(found, False)

    event.register("numba:compile", Listener())


def _dispatcher(kernel: Callable[..., Any]) -> Any:
    numba = _numba()
    from . import _intrinsics  # noqa: F401

    register_bodies()
    _listen_to_compiler()
    dispatcher = numba.njit(nogil=True, **FLAGS)(kernel)
    with suppress(Exception):  # There is no folder to write to, or Numba's cache has changed.
        from ._cache import attach_cache

        attach_cache(dispatcher, kernel)
    return dispatcher
