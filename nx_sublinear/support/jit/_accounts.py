"""Compiling only when it pays.

Each kernel has an account of the time that it has run uncompiled in this process. It is compiled
once that time nears the time that compiling would take. So small inputs never wait for the
compiler, and a loop takes at most about twice as long as with the better choice. Results are the
same either way.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

import numpy as np

from ..process import cached_property
from ._bodies import F, compiled_body
from ._compile import can_compile, compiler_is_loaded, machine_code
from ._prices import START_SECONDS, price_of

# The seconds that one step of an inner loop takes in Python.
_SECONDS_PER_STEP = 5e-7
# Most kernels run several times in one call of the library, so the time of the next run is
# multiplied by this.
_RUNS_AHEAD = 3
# The time for each item of a batch is measured once the batch has run for this many seconds.
_SECONDS_TO_JUDGE = 0.02


class Account:
    """The time that a group of kernels has run uncompiled. They are compiled together."""

    #: The seconds in all accounts together. Numba is started only when this exceeds its start-up
    #: time.
    total = 0.0
    #: How many callers want all kernels compiled, whatever that costs.
    demands = 0

    def __init__(self, *kernels: Callable[..., Any]) -> None:
        self._kernels = kernels
        self.seconds, self.is_compiled = 0.0, False
        #: Further kernels that are compiled whenever these are. Their compile time is not counted.
        self.followers: list[Callable[..., Any]] = []

    @cached_property
    def _price(self) -> float:
        return price_of(self._kernels)

    def pays(self, seconds: float) -> bool:
        """Whether to compile now, before a run that would take ``seconds`` uncompiled."""
        if not self.is_compiled and (Account.demands or self._is_due(_RUNS_AHEAD * seconds)):
            self.is_compiled = can_compile()
            for kernel in (*self._kernels, *self.followers):
                account_of(kernel).is_compiled = self.is_compiled
        return self.is_compiled

    def _is_due(self, ahead: float) -> bool:
        if compiler_is_loaded():
            return self.seconds + ahead >= self._price
        spare = Account.total + ahead - START_SECONDS
        return spare > 0 and min(spare, self.seconds + ahead) >= self._price

    def compiles(self, seconds: float) -> bool:
        """Whether to compile a step that NumPy or SciPy would do in ``seconds``.

        If not, that time is charged to the account.
        """
        if not (pays := self.pays(seconds)):
            self._charge(seconds)
        return pays

    def _charge(self, seconds: float) -> None:
        self.seconds += seconds
        Account.total += seconds

    def interpret(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call the function uncompiled, and add its time to this account."""
        start = time.thread_time()
        try:
            with np.errstate(all="ignore"):  # Compiled integers wrap around in silence.
                return function(*args)
        finally:
            self._charge(time.thread_time() - start)

    def interpret_batch(self, work: Callable[[int, int], None], size: int, steps: float = 0) -> int:
        """Run ``work(start, stop)`` uncompiled over ``range(size)``, until compiling pays.

        Return the number of items that were done. Until the first items have been timed, each is
        assumed to take ``steps`` steps.
        """
        done, before, pace = 0, self.seconds, _SECONDS_PER_STEP * steps
        while done < size and not self.pays(pace * (size - done)):
            stop = min(2 * done + 1, size)
            self.interpret(work, done, stop)
            done, spent = stop, self.seconds - before
            pace = spent / done if spent > _SECONDS_TO_JUDGE else 0.0
        return done


_accounts: dict[Callable[..., Any], Account] = {}
_minor_steps: list[Callable[..., Any]] = []


@contextmanager
def compiling_all() -> Iterator[None]:
    """Compile each kernel at its first use, whatever that costs."""
    Account.demands += 1
    try:
        yield
    finally:
        Account.demands -= 1


def account_of(kernel: Callable[..., Any]) -> Account:
    return _accounts.get(kernel) or _accounts.setdefault(kernel, Account(kernel))


def compiled(kernel: F, steps: float | None = None) -> F:
    """Wrap ``kernel`` so that it runs as machine code if that pays, and else in Python.

    ``steps`` estimates the iterations of its inner loops. The default is the total size of its
    arrays.
    """
    account = account_of(kernel)

    def run(*args: Any) -> Any:
        turns = 0 if account.is_compiled else _size(args) if steps is None else steps
        if account.pays(_SECONDS_PER_STEP * turns):
            return machine_code(kernel)(*args)
        return account.interpret(kernel, *args)

    return cast(F, run)


def staged(kernel: F, steps: Callable[..., float] | None = None) -> F:
    """Wrap ``kernel`` for a caller that may itself run either in Python or compiled.

    From Python, a call goes to ``compiled(kernel, steps(*args))``. Compiled code calls the kernel
    directly. So the same caller can run in Python and check a deadline between its kernels, or be
    compiled whole and avoid the overhead of the calls.

    Give ``steps`` for the caller's main kernel only. The others run about as often and are quicker
    to compile, so they are compiled whenever the main one is.
    """
    if steps is None:
        _minor_steps.append(kernel)
    else:
        account_of(kernel).followers = _minor_steps

    def run(*args: Any) -> Any:
        return compiled(kernel, steps(*args) if steps else None)(*args)

    compiled_body(run)(kernel)
    return cast(F, run)


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.size
    return sum(map(_size, value)) if isinstance(value, tuple) else 0
