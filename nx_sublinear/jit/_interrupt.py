"""Hearing Ctrl-C during one long call of NumPy, SciPy or a kernel."""

from __future__ import annotations

import contextvars
import ctypes
import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, cast

import numpy as np

from ._bodies import F

# A sort of this many values, or a sweep over as many edges, takes a good part of a second.
_LARGE = 2**20
_SECONDS_PER_WAIT = 0.1


def interruptible(function: F, large: int = _LARGE) -> F:
    """With a large array among its arguments, run ``function`` on a thread while the caller waits.

    The caller then hears Ctrl-C at once, and the thread ends when its current call does. So the
    function must not call the user's code, warn, or change what outlives the call. A slow one says
    from how many values an array is ``large``.
    """

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        is_main = threading.current_thread() is threading.main_thread()
        if not (is_main and _is_large(args, large)):
            return function(*args, **kwargs)
        outcome: Future[Any] = Future()
        worker = threading.Thread(
            target=contextvars.copy_context().run,
            args=(_settle, outcome, partial(function, *args, **kwargs)),
        )
        try:
            worker.start()
            while not wait([outcome], _SECONDS_PER_WAIT).done:
                pass
        except BaseException:
            if worker.ident and not outcome.done():  # A thread ends in silence on SystemExit.
                thread, error = ctypes.c_ulong(worker.ident), ctypes.py_object(SystemExit)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)
            raise
        return outcome.result()

    return cast(F, wrapper)


def _is_large(value: Any, large: int) -> bool:
    if isinstance(value, np.ndarray):
        return value.size >= large
    return isinstance(value, tuple) and any(_is_large(item, large) for item in value)


def _settle(outcome: Future[Any], call: Callable[[], Any]) -> None:
    try:
        outcome.set_result(call())
    except BaseException as error:
        outcome.set_exception(error)
