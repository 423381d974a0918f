"""Optional dependencies."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f"install nx-sublinear[{extra}]"
        ) from error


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

        yield report
