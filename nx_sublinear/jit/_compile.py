"""Compile plain functions on first use, so that importing the library does not import Numba."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from . import _digest  # noqa: F401  It must be taken now, and not at the first compilation.
from ._bodies import FLAGS, F, register_bodies

_lock = threading.RLock()
_compiled: dict[Callable[..., Any], Any] = {}


def compiled(kernel: F) -> F:
    """Return ``kernel`` compiled, without the GIL, and cached on disk where that is possible."""
    with _lock:
        if kernel not in _compiled:
            _compiled[kernel] = _dispatcher(kernel) if can_compile() else _interpreted(kernel)
        return _compiled[kernel]


def can_compile() -> bool:
    """False under ``NUMBA_DISABLE_JIT``, which runs kernels as Python."""
    return not _numba().config.DISABLE_JIT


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


def _dispatcher(kernel: Callable[..., Any]) -> Any:
    from . import _intrinsics  # noqa: F401

    register_bodies()
    dispatcher = _numba().njit(nogil=True, **FLAGS)(kernel)
    with suppress(Exception):  # There is no folder to write to, or Numba's cache has changed.
        from ._cache import attach_cache

        attach_cache(dispatcher, kernel)
    return dispatcher


def _interpreted(kernel: Callable[..., Any]) -> Any:
    def run(*args: Any) -> Any:
        with np.errstate(all="ignore"):  # Compiled integers wrap around in silence.
            return kernel(*args)

    return run


def compiler_is_loaded() -> bool:
    return bool(_compiled)
