"""About how long it takes to get a kernel's machine code, found without importing Numba."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ._bodies import bodies
from ._folders import is_on_disk

#: The seconds that it takes to import Numba and set it up.
START_SECONDS = 0.6
_LOAD_SECONDS = 0.02
# The seconds to compile one byte of bytecode, counting that of callees. Most kernels take between
# half and twice this.
_SECONDS_PER_BYTE = 7e-4


def price_of(kernels: Iterable[Callable[..., Any]]) -> float:
    """Estimate the seconds that it takes to compile these kernels, or to load them from disk."""
    missing = [kernel for kernel in kernels if not is_on_disk(kernel)]
    if not missing:
        return _LOAD_SECONDS
    size = sum(len(function.__code__.co_code) for function in _with_callees(missing))
    return _SECONDS_PER_BYTE * size


def _with_callees(kernels: list[Callable[..., Any]]) -> set[Callable[..., Any]]:
    found, waiting = set(kernels), list(kernels)
    while waiting:
        caller = waiting.pop()
        for name in caller.__code__.co_names:
            callee = caller.__globals__.get(name)
            if callable(callee) and callee in bodies and bodies[callee] not in found:
                found.add(bodies[callee])
                waiting.append(bodies[callee])
    return found
