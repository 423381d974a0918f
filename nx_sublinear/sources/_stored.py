"""A graph in a store on disk."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..store import Store
from ..tables import TableGraph
from ._matrix import CsrSource
from ._table import CopiedSource
from ._weights import Weight


class StoredSource(CopiedSource):
    """A graph in a store on disk.

    A store is mapped twice: reading ahead speeds up a pass, and would swamp a sample.
    """

    def __init__(self, for_samples: TableGraph, for_passes: TableGraph, weight: Weight) -> None:
        super().__init__(for_samples, weight)
        self._for_passes = CopiedSource(for_passes, weight)

    def as_csr(self) -> CsrSource:
        return self._for_passes


class StoreOpener:
    """Opens a store for each call. It pickles as its path, so another process gets no copy."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, store = Path(path).resolve(), Store(path)
        self._graphs = store.graph(random=True), store.graph()

    def __call__(self, weight: Weight) -> StoredSource:
        return StoredSource(*self._graphs, weight)

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreOpener, (str(self._path),)
