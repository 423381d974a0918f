"""Whether work that can run without the compiler should wait for it.

Loading Numba takes half a second, and compiling several more. A script that makes one call is done
sooner without. A second call suggests many, so it compiles. Results are the same either way.
"""

from __future__ import annotations

from ._compile import can_compile, compiler_is_loaded

# Work that would take longer than this is compiled at once, and work below this is not noticed.
_LONG_SECONDS, _NOTICEABLE_SECONDS = 2.0, 0.001


class Workload:
    """The work of one call. An ``eager`` one also compiles if it is not the first."""

    _an_earlier_call_did_without = False

    def __init__(self, eager: bool = False) -> None:
        self._eager = eager
        self._is_repeat = self._an_earlier_call_did_without and eager
        self._seconds = 0.0

    def compiles(self, seconds: float) -> bool:
        """Whether to compile the next step, which would take so long without."""
        self._seconds += seconds
        if self._seconds < _NOTICEABLE_SECONDS:
            return False
        if self._is_repeat or compiler_is_loaded() or self._seconds > _LONG_SECONDS:
            return can_compile()
        if self._eager:
            Workload._an_earlier_call_did_without = True
        return False
