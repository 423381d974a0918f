"""A graph in a store on disk."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from ...core import Repeats
from ..store import Store
from ._matrix import CsrSource
from ._table import CopiedSource, own_weight
from ._weights import Weight


class StoredSource(CopiedSource):
    """A store's graph. Samples and whole passes each read their own maps."""

    def __init__(self, store: Store, weight: Weight) -> None:
        super().__init__(store.for_samples, weight)
        self.store, self._for_passes = store, CopiedSource(store.for_passes, weight)

    def use_repeats(self, repeats: Repeats) -> None:
        super().use_repeats(repeats)
        self._for_passes.use_repeats(repeats)

    def as_csr(self) -> CsrSource:
        return self._for_passes

    def weight_batches(self) -> Iterable[Any]:
        return self._for_passes.weight_batches()


class StoreOpener:
    """Opens a store for each call. It pickles as its address, so another process gets no copy."""

    def __init__(self, path: str | os.PathLike[str], build: str | None = None) -> None:
        self._store = Store(path, build)
        self.own_weight = own_weight(self._store.for_samples)

    def __call__(self, weight: Weight) -> StoredSource:
        return StoredSource(self._store, weight)

    def address(self) -> tuple[str, str]:
        """The arguments that open this graph again."""
        # Loading checks too, but an error there can hang a pool of processes.
        self._store.check_current()
        return str(self._store.path), self._store.build

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreOpener, self.address()

    def __deepcopy__(self, memo: dict[int, Any]) -> StoreOpener:
        return self
