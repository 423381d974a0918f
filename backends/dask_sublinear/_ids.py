"""The nodes of a Dask DataFrame: the ids that occur, sorted, or on request 0 to n - 1."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from nx_sublinear.inputs.tables import distinct, integers_of, nodes_of, numbered, positions_among
from nx_sublinear.support.checks import check_count, listed, require

dask = require("dask", "dask")
dd = require("dask.dataframe", "dask")

_MOST_NODES = 2**30
_FAN_IN = 4


def integer_range(ends: list[Any], n: int) -> tuple[int, range]:
    """Check that the ids lie below ``n``, and return the number of rows and the nodes."""
    if (n := check_count("n", n, least=0)) > _MOST_NODES:
        raise ValueError(f"n may be at most {_MOST_NODES:,}, not {n:,}")
    counts, lows, highs = zip(*dask.compute(*each(_survey, ends)))
    if (low := min(lows)) < 0 or max(highs) >= n:
        raise ValueError(
            f"node {low if low < 0 else max(highs)} is out of range: the nodes are 0 to {n - 1}. "
            "Without n, they are the ids that occur"
        )
    return sum(counts), range(n)


def _survey(ends: Any, number: int) -> tuple[int, int, int]:
    if len(ends) == 0:
        return 0, 0, -1
    with _in_partition(number):
        columns = [_integers(ends[name]) for name in ends.columns]
    return len(ends), min(int(x.min()) for x in columns), max(int(x.max()) for x in columns)


def _integers(column: Any) -> np.ndarray:
    """Check that a partition's ids are integers. Dask only guesses the type of a column."""
    if (integers := integers_of(column, column.name, 0)) is not None:
        return integers
    codes, values = numbered(column, column.name)
    if not isinstance(values, np.ndarray):
        raise ValueError(
            f"the column {column.name!r} holds {listed(values[:1])[0]!r}, where Dask expects "
            "integers: give it one type in all partitions"
        )
    return values[codes]


def distinct_ids(ends: list[Any]) -> Any:
    """The number of rows and the sorted ids, as a delayed pair."""
    return dask.delayed(_sorted)(reduced(_unite, each(_distinct, ends)))


def _distinct(ends: Any, number: int) -> tuple[int, dict[Any, Any]]:
    with _in_partition(number):
        return len(ends), {name: distinct([_coded(ends[name])[1]]) for name in ends.columns}


def _coded(column: Any) -> tuple[Any, Any]:
    """``numbered``, except that integers stay as they are, which spares hashing them."""
    integers = integers_of(column, column.name, 0)
    if integers is None or not np.can_cast(integers.dtype, np.int64):
        return numbered(column, column.name)
    return slice(None), integers.astype(np.int64, copy=False)


def _unite(parts: list[tuple[int, dict[Any, Any]]]) -> tuple[int, dict[Any, Any]]:
    rows, ids = zip(*parts)
    return sum(rows), {name: distinct([x[name] for x in ids]) for name in ids[0]}


def _sorted(united: tuple[int, dict[Any, Any]]) -> tuple[int, Sequence[Any]]:
    rows, values = united
    ids = nodes_of(values).ids
    try:  # The order of meeting would depend on the partitions.
        return rows, sorted(ids) if isinstance(ids, list) else ids
    except TypeError as error:
        raise ValueError(
            f"the ids in the columns {list(values)} cannot be sorted ({error}): give both one type"
        ) from None


def positions_of(column: Any, number: int, ids: Sequence[Any], are_own: bool) -> np.ndarray:
    """A partition's column as positions, all of which are checked to lie among the ``ids``."""
    with _in_partition(number):
        if are_own:
            codes, values = _coded(column)
            is_plain = isinstance(values, np.ndarray) and ids == range(len(ids))
            positions = (values if is_plain else positions_among(ids, values))[codes]
        else:
            positions = _integers(column)
    if len(positions) and not 0 <= int(positions.min()) <= int(positions.max()) < len(ids):
        raise unstable_error()
    return positions


def unstable_error() -> ValueError:
    return ValueError(
        "the Dask DataFrame gave other rows when it was read again, as it does after a sample "
        "without a seed, or if its files change: pass edges.persist()"
    )


@contextmanager
def _in_partition(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"in partition {number}, {error}") from None


def each(function: Callable[..., Any], partitions: list[Any], *args: Any) -> list[Any]:
    """The delayed ``function(partition, number, *args)`` for each partition."""
    return [dask.delayed(function)(part, i, *args) for i, part in enumerate(partitions)]


def reduced(combine: Callable[[list[Any]], Any], parts: list[Any]) -> Any:
    """Combine delayed parts in a tree, so that no task holds more than a few."""
    while len(parts) > 1:
        parts = [
            dask.delayed(combine)(parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)
        ]
    return parts[0]
