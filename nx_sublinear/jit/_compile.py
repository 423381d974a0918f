"""Compile plain functions on first use, so that importing the library does not import Numba."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from ._bodies import FLAGS, F, register_bodies

_lock = threading.RLock()
_compiled: dict[Callable[..., Any], Any] = {}


def compiled(kernel: F) -> F:
    """Return ``kernel`` compiled, without the GIL, and cached on disk where that is possible.

    Numba's cache watches only the kernel's own file. After editing a helper in another file,
    delete the ``__pycache__`` folders.
    """
    with _lock:
        if kernel not in _compiled:
            import numba

            from . import _intrinsics  # noqa: F401

            register_bodies()
            try:
                _compiled[kernel] = numba.njit(cache=True, nogil=True, **FLAGS)(kernel)
            except RuntimeError:  # Numba found no folder that it may write to.
                _compiled[kernel] = numba.njit(nogil=True, **FLAGS)(kernel)
        return _compiled[kernel]
