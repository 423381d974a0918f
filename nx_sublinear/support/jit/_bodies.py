"""The functions that kernels may call, kept until Numba is first needed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from ..process import load

F = TypeVar("F", bound=Callable[..., Any])

#: No kernel is called from C or divides by zero, and the code for both takes time to compile.
FLAGS = {"no_cfunc_wrapper": True, "error_model": "numpy"}
#: For each function that kernels may call: that function, its compiled body, and Numba's flags.
bodies: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []
_registered = 0


def compiled_body(function: Callable[..., Any], **flags: Any) -> Callable[[F], F]:
    """Decorate the body that compiled kernels run when they call ``function``."""

    def register(body: F) -> F:
        bodies.append((function, body, {**FLAGS, **flags}))
        return body

    return register


def jitable(function: F) -> F:
    """Let compiled kernels call ``function``. From Python it stays a plain function."""
    return compiled_body(function)(function)


def inlined(function: F) -> F:
    """Like ``jitable``, but the function is inlined. Use it for small ones in inner loops."""
    return compiled_body(function, forceinline=True)(function)


def register_bodies() -> None:
    """Register with Numba the bodies that were declared since the last call."""
    global _registered
    overload = load("numba.extending").overload
    for function, body, flags in bodies[_registered:]:
        overload(function, flags, strict=False)(_always(body))
        _registered += 1


def _always(body: F) -> Callable[..., F]:
    return lambda *types: body
