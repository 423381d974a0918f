"""The optional progress bar."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..support.checks import require
from ..support.jit import watching_compiler


@contextmanager
def progress_bar(shown: bool, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yield ``report(done, total)``, which moves a tqdm bar if ``shown``."""
    if not shown:
        yield lambda done, total: None
        return
    with _bar_class()(unit=f" {unit}") as bar:

        def report(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        with watching_compiler(lambda is_busy: bar.set_postfix_str("compiling" * is_busy)):
            yield report


def _bar_class() -> Any:
    """tqdm's bar, without two things that would stay in the process.

    One is a thread that watches the bars. The other is a lock from ``multiprocessing``, which fixes
    the start method and can start a child process.
    """

    class Bar(require("tqdm", "plot").tqdm):  # type: ignore[misc]
        monitor_interval = 0

    Bar.set_lock(threading.RLock())
    return Bar
