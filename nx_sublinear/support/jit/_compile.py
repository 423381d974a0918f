"""Machine code for plain functions. Importing this does not import Numba."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ..process import load, undisturbed
from ._bodies import FLAGS, F, register_bodies
from ._notice import announcing

_dispatchers: dict[Callable[..., Any], Any] = {}


def machine_code(kernel: F, allocates: bool = False) -> F:
    """``kernel`` compiled on first use, without the GIL, and cached on disk if that is possible.

    Only a kernel that ``allocates`` gets Numba's runtime, whose reference counts slow both the
    compiler and inner loops.
    """
    if kernel not in _dispatchers:
        _dispatchers.setdefault(kernel, undisturbed(_dispatcher, kernel, allocates))
    return _dispatchers[kernel]


def can_compile() -> bool:
    """False under ``NUMBA_DISABLE_JIT``, which runs kernels as Python."""
    return not load("numba").config.DISABLE_JIT


def _dispatcher(kernel: Callable[..., Any], allocates: bool) -> Any:
    if not can_compile():
        return kernel
    load(f"{__package__}._intrinsics")
    register_bodies()
    dispatcher = load("numba").njit(nogil=True, _nrt=allocates, **FLAGS)(kernel)
    with suppress(Exception):  # Numba's private classes have changed.
        load(f"{__package__}._cache").attach_cache(dispatcher, kernel)
    compile_for = dispatcher.compile

    def compile_announced(types: Any) -> Any:
        with announcing(dispatcher):
            return compile_for(types)

    # Numba calls this method whenever the kernel meets new types.
    dispatcher.compile = partial(undisturbed, compile_announced)
    return dispatcher
