"""The functions that kernels may call, kept until Numba is first needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch
from typing import Any, TypeVar

from ..process import load

F = TypeVar("F", bound=Callable[..., Any])

#: No kernel is called from C or divides by zero, and the code for both takes time to compile.
FLAGS = {"no_cfunc_wrapper": True, "error_model": "numpy"}
#: For each function that kernels may call, the body to compile for it.
bodies: dict[Callable[..., Any], Callable[..., Any]] = {}
# The entries that Numba has not been told of yet: (function, its compiled body, Numba's flags).
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []


def compiled_body(function: Callable[..., Any], **flags: Any) -> Callable[[F], F]:
    """Decorate the body that compiled kernels run when they call ``function``."""

    def register(body: F) -> F:
        bodies[function] = body
        _unregistered.append((function, body, {**FLAGS, **flags}))
        return body

    return register


def jitable(function: F) -> F:
    """Let compiled kernels call ``function``. From Python it stays a plain function."""
    return compiled_body(function)(function)


def extensible(function: Callable[..., Any]) -> Any:
    """Like ``jitable``, and from Python it is a ``singledispatch`` function that others extend."""
    dispatcher = singledispatch(function)
    compiled_body(dispatcher)(function)
    return dispatcher


def inlined(function: F) -> F:
    """Like ``jitable``, but the function is inlined. Use it for small ones in inner loops."""
    return compiled_body(function, forceinline=True)(function)


def register_bodies() -> None:
    """Register with Numba the bodies that were declared since the last call."""
    overload = load("numba.extending").overload
    while _unregistered:
        function, body, flags = _unregistered.pop()
        overload(function, flags, strict=False)(_always(body))


def _always(body: F) -> Callable[..., F]:
    return lambda *types: body
