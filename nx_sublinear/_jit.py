"""Compile plain functions on first use, so that importing the library does not import Numba."""

from __future__ import annotations

import collections
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")

# No kernel is called from C or divides by zero, and the code for both takes time to compile.
_FLAGS = {"no_cfunc_wrapper": True, "error_model": "numpy"}
_lock = threading.RLock()
# (function that kernels call, the body to compile for it, Numba's flags)
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []
_compiled: dict[Callable[..., Any], Any] = {}


def compiled_body(function: Callable[..., Any], **flags: Any) -> Callable[[F], F]:
    """Decorate the body that compiled kernels run when they call ``function``."""

    def register(body: F) -> F:
        _unregistered.append((function, body, {**_FLAGS, **flags}))
        return body

    return register


def jitable(function: F) -> F:
    """Let compiled kernels call ``function``. From Python it stays a plain function."""
    return compiled_body(function)(function)


def inlined(function: F) -> F:
    """``jitable``, for a small function in an inner loop."""
    return compiled_body(function, forceinline=True)(function)


def compiled(kernel: F) -> F:
    """Return ``kernel`` compiled, without the GIL, and cached on disk where that is possible.

    Numba's cache watches only the kernel's own file. After editing a helper in another file,
    delete the ``__pycache__`` folders.
    """
    with _lock:
        if kernel not in _compiled:
            import numba
            from numba.extending import overload

            from . import _prefetch  # noqa: F401

            while _unregistered:
                function, body, flags = _unregistered.pop()
                overload(function, flags, strict=False)(_always(body))
            try:
                _compiled[kernel] = numba.njit(cache=True, nogil=True, **_FLAGS)(kernel)
            except RuntimeError:  # Numba found no folder that it may write to.
                _compiled[kernel] = numba.njit(nogil=True, **_FLAGS)(kernel)
        return _compiled[kernel]


def _always(body: F) -> Callable[..., F]:
    return lambda *types: body


def thread_count() -> int:
    """The cores that this process may use, or fewer if ``NUMBA_NUM_THREADS`` says so."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, min(cores, int(os.environ.get("NUMBA_NUM_THREADS", cores))))


def thread_map(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map on threads, in order. An error or Ctrl-C waits only for the calls under way.

    The calling thread works too, and no pool outlives the call, so forking stays safe.
    """
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}
    indices = iter(range(len(items)))

    def work() -> None:
        for i in indices:
            try:
                results[i] = function(items[i])
            except BaseException as error:
                errors[i] = error
            if errors:
                return

    helpers = [threading.Thread(target=work) for _ in range(min(thread_count(), len(items)) - 1)]
    for helper in helpers:
        helper.start()
    try:
        work()
    finally:
        collections.deque(indices, 0)
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[min(errors)]
    return results


def prefetch(array: np.ndarray, row: int) -> None:
    """Ask the processor to start loading ``array[row]``. It is a hint, and only compiled."""


def _wrapping_product(a: int, b: int) -> int:
    return (a * b) & 0x7FFFFFFFFFFFFFFF


@compiled_body(_wrapping_product, forceinline=True)
def _unsigned_product(a: int, b: int) -> Any:
    # The compiler may assume that signed products never overflow, and drop the mask.
    return np.int64((np.uint64(a) * np.uint64(b)) & np.uint64(0x7FFFFFFFFFFFFFFF))


@inlined
def scramble(x: int, salt: int) -> int:
    """Hash to 63 bits, one-to-one for a given salt, alike in Python and in compiled code.

    Stored sketches depend on it, so it must never change.
    """
    x = _wrapping_product(_wrapping_product(x, 0x1E3779B97F4A7C15) ^ salt, 0x2545F4914F6CDD1D)
    x = _wrapping_product(x ^ (x >> 30), 0x3F58476D1CE4E5B9)
    x = _wrapping_product(x ^ (x >> 27), 0x14D049BB133111EB)
    return x ^ (x >> 31)


def scramble_all(values: Any, salt: int) -> np.ndarray:
    """``scramble`` for an array of int64, whose products wrap around by themselves."""
    return np.asarray(scramble(values, salt))


@inlined
def uniform(bits: int) -> float:
    """A number in [0, 1) from the high bits of a ``scramble``."""
    return (bits >> 10) / 2.0**53
