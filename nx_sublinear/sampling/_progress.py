"""The optional progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..checks import require
from ..jit import watching_compiler


@contextmanager
def progress_bar(shown: bool, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yield ``report(done, total)``, which moves a tqdm bar if ``shown``."""
    if not shown:
        yield lambda done, total: None
        return
    with require("tqdm", "plot").tqdm(unit=f" {unit}") as bar:

        def report(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        with watching_compiler(lambda is_busy: bar.set_postfix_str("compiling" * is_busy)):
            yield report
