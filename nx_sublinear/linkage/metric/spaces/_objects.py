"""Any objects, under a user's function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....support.checks import as_float
from ._space import Space


class Objects(Space):
    """A space of any objects, under a user's metric."""

    def __init__(self, X: Any, metric: Callable[..., Any], limit: float, names: Any = None) -> None:
        if hasattr(X, "to_numpy"):  # Iterating a DataFrame would give its column names.
            X = X.to_numpy()
        self._items = X if isinstance(X, (np.ndarray, Sequence)) else list(X)
        super().__init__(len(self._items), limit)
        self._metric, self._names = metric, names

    def name(self, v: int) -> Any:
        return v if self._names is None else self._names[v]

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        items, metric, item = self._items, self._metric, self._items[v]
        self.distances += len(others)
        values = [metric(item, items[u]) for u in others.tolist()]
        lengths = np.fromiter(map(as_float, values), float, len(values))
        if np.isnan(lengths).any():
            i = int(np.isnan(lengths).argmax())
            raise self.bad_distance(v, int(others[i]), values[i])
        return lengths
