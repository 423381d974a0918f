"""Writing edges as a table of the same class as the user's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from narwhals import dependencies

from ._arrow import arrow
from ._columns import values_of
from ._door import is_series_on_pairs
from ._ids import IntegerIds, ObjectIds


def table_like(cls: type, names: Sequence[Any], ids: Sequence[Any], edges: Sequence[Any]) -> Any:
    """Make a table of this class. A query or a stream gets an Arrow table.

    ``edges`` are the positions of the ends, and the weights. If the class would refuse or change
    the ids, as Arrow does with a mix of types, the result is a dict of columns.
    """
    ends = [_taken(ids, positions) for positions in edges[:2]]
    columns = dict(zip(names, (*ends, edges[2])))
    with suppress(TypeError, ValueError, OverflowError, NotImplementedError, RuntimeError):
        table = _made(cls, columns)
        if not isinstance(ids, (list, ObjectIds)) or is_series_on_pairs(table):
            return table
        if all(values_of(table[name]) == values_of(x) for name, x in zip(names, ends)):
            return table
    return columns


def keyed_table_like(cls: type, names: Sequence[Any], keys: list[Any], edges: Sequence[Any]) -> Any:
    """Like ``table_like``, where each end is a key with a list of columns."""
    columns = {
        name: _taken([key[i] for key in keys], positions)
        for side, positions in zip(names[:2], edges)
        for i, name in enumerate(side)
    }
    return _made(cls, columns | {names[2]: edges[2]})


def _taken(ids: Sequence[Any], positions: np.ndarray) -> Any:
    if isinstance(ids, (range, IntegerIds)):
        return positions if isinstance(ids, range) else ids.values[positions]
    names = list(ids)
    if all(type(name) is int and 0 <= name < 2**64 for name in names):
        return np.array(names, np.uint64 if max(names, default=0) >= 2**63 else np.int64)[positions]
    return [names[i] for i in positions.tolist()]


def _made(cls: Any, columns: dict[Any, Any]) -> Any:
    pd, pl = dependencies.get_pandas(), dependencies.get_polars()
    if pd and issubclass(cls, pd.Series):
        (source, u), (target, v), (weight, w) = columns.items()
        return cls(w, pd.MultiIndex.from_arrays([u, v], names=[source, target]), name=weight)
    if issubclass(cls, (dict, *(library.DataFrame for library in (pd, pl) if library))):
        return cls(columns)
    if issubclass(cls, Mapping):
        return columns
    return (cls if cls is arrow().RecordBatch else arrow().Table).from_pydict(columns)
