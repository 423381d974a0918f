"""Calls of HiGHS, SciPy's solver of linear and integer programs.

HiGHS keeps a pool of workers for each thread that calls it. In a forked child those workers are
gone, and it would wait for them for ever. So each call has a new thread, whose pool ends with it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from ...support.process import on_new_thread


def call_highs(solver: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """Call SciPy's ``linprog`` or ``milp``. HiGHS cannot be interrupted, so keep the call short."""
    return on_new_thread(partial(solver, *args, **keywords))
