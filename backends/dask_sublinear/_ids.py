"""The nodes of a Dask DataFrame: 0 to the largest integer, or the ids that occur, sorted."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nx_sublinear.checks import check_count, require
from nx_sublinear.tables import nodes_of, numbered

dask = require("dask", "dask")
dd = require("dask.dataframe", "dask")

_MOST_NODES = 2**30
# A longer range of integers is refused if it has this many nodes for each row.
_FEW_NODES, _NODES_PER_ROW = 5 * 10**7, 20
_FAN_IN = 4
_index_lock = threading.Lock()


def has_own_ids(dtypes: Any, relabel: bool) -> bool:
    for name, dtype in dtypes.items():
        if dtype.kind in "fcb":
            raise ValueError(f"nodes must be integers or strings, but {name!r} holds {dtype}")
    return relabel or any(dtype.kind not in "iu" for dtype in dtypes)


def integer_range(ends: list[Any], n: int | None) -> tuple[int, range]:
    """The number of rows, and the nodes."""
    counts, lows, highs = zip(*dask.compute(*map(dask.delayed(_survey), ends)))
    rows, low, high = sum(counts), min(lows), max(highs)
    size = high + 1 if n is None else check_count("n", n, least=0)
    if low < 0 or high >= size:
        raise ValueError(
            f"node {low if low < 0 else high} is out of range: the nodes are 0 to {size - 1}. "
            "With relabel=True and no n, they are the ids that occur"
        )
    if size > _MOST_NODES or (n is None and size > max(_FEW_NODES, _NODES_PER_ROW * rows)):
        raise ValueError(
            f"integer ids mean the nodes 0 to {size - 1:,}, far too many to hold for {rows:,} "
            "edges. Pass relabel=True to take only the ids that occur"
        )
    return rows, range(size)


def _survey(ends: Any) -> tuple[int, int, int]:
    _refuse_missing(ends)
    if len(ends) == 0:
        return 0, 0, -1
    columns = [ends[name] for name in ends.columns]
    return len(ends), min(int(x.min()) for x in columns), max(int(x.max()) for x in columns)


def _refuse_missing(ends: Any) -> None:
    for name in ends.columns:
        if ends[name].isna().any():
            raise ValueError(f"every edge needs two nodes, but one is missing in {name!r}")


def distinct_ids(ends: list[Any]) -> Any:
    """The number of rows and a sorted pandas Index, as a delayed pair that the workers keep."""
    united = reduced(_united, list(map(dask.delayed(_distinct), ends)))
    return dask.persist(dask.delayed(_sorted)(united))[0]


def _sorted(united: tuple[Any, ...]) -> tuple[int, Any]:
    rows, *columns = united
    if len({ids.dtype.kind in "iu" for ids in columns if len(ids)}) > 1:
        raise ValueError(
            "one column of nodes holds integers, and the other does not: give both one type"
        )
    united = columns[0].append(columns[1])
    if united.dtype.kind == "f":  # Signed and unsigned integers, which pandas has rounded.
        united = type(united)([*columns[0].tolist(), *columns[1].tolist()], dtype=object)
    return rows, united.unique().sort_values()


def _distinct(ends: Any) -> tuple[Any, ...]:
    _refuse_missing(ends)
    indexes = [require("pandas", "dask").Index(ends[name].unique()) for name in ends.columns]
    return len(ends), *(x.astype(getattr(x, "categories", x).dtype) for x in indexes)


def _united(parts: list[tuple[Any, ...]]) -> tuple[Any, ...]:
    rows, *columns = zip(*parts)
    return sum(rows), *(first.append(others).unique() for first, *others in columns)


def ids_of(index: Any) -> Sequence[Any]:
    return nodes_of({"nodes": numbered(index.to_series(), "nodes").values}).ids


def with_positions(partition: Any, index: Any) -> Any:
    result = partition.copy(deep=False)
    for name in partition.columns[:2]:
        with _index_lock:  # An Index builds its hash table on first use, which is not thread-safe.
            result[name] = index.get_indexer(partition[name]).astype(np.int32)
    return result


def reduced(combine: Callable[[list[Any]], Any], parts: list[Any]) -> Any:
    """Combine delayed parts in a tree, so that no task holds more than a few."""
    while len(parts) > 1:
        parts = [
            dask.delayed(combine)(parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)
        ]
    return parts[0]
