"""The one rule for running a kernel: in Python on a tiny input, and else as machine code.

So a first try on a toy graph does not wait for the compiler. Results are the same either way.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

import numpy as np

from ._bodies import F
from ._compile import machine_code

# An input is tiny if its arrays have at most this many elements in all.
_TINY = 2**12
# In Python, this many steps of an inner loop take about as long as compiling the kernel.
_MOST_STEPS = 2**17

# The steps that each kernel has taken in Python. They are infinite once it is compiled.
_steps: dict[Callable[..., Any], float] = {}
# How many callers want all kernels compiled.
_demands = 0
_graph_size = ContextVar("graph_size", default=0)


def working_on(entries: int) -> None:
    """Note the size of the graph in hand, which counts as the input of the kernels that follow.

    So the steps on a large graph's small arrays are compiled in the first call too.
    """
    _graph_size.set(entries)


def runs_in_python(kernel: Callable[..., Any], size: int, steps: float) -> bool:
    """Whether to leave the kernel uncompiled, for ``steps`` steps on an input of this size."""
    total = _steps.get(kernel, 0) + steps
    is_tiny = max(size, _graph_size.get()) <= _TINY and total <= _MOST_STEPS and not _demands
    _steps[kernel] = total if is_tiny else math.inf
    return is_tiny


def compiled(kernel: F, steps: float | None = None, allocates: bool = False) -> F:
    """Wrap ``kernel`` so that it runs by the rule. ``allocates`` is as for ``machine_code``.

    ``steps`` estimates the iterations of its inner loops. The default is the size of its arrays.
    """
    if _steps.get(kernel) == math.inf:
        return machine_code(kernel, allocates)

    def run(*args: Any) -> Any:
        size = _size(args)
        if runs_in_python(kernel, size, size if steps is None else steps):
            return in_python(kernel)(*args)
        return machine_code(kernel, allocates)(*args)

    return cast(F, run)


def in_python(kernel: F) -> F:
    """Wrap ``kernel`` so that its integers wrap around in silence, as compiled ones do."""
    return cast(F, np.errstate(all="ignore")(kernel))


@contextmanager
def compiling_all() -> Iterator[None]:
    """Compile each kernel at its first use, however small its input."""
    global _demands
    _demands += 1
    try:
        yield
    finally:
        _demands -= 1


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.size
    return sum(map(_size, value)) if isinstance(value, tuple) else 0
