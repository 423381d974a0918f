"""Rows of (node, value), as a database gives them, and how to tell them from what looks alike.

A list of tuples may also be a list of clusters, or have a tuple as the label of each node.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from numbers import Integral
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ...support.checks import is_hashable, plain
from ..access import NodeIndex
from ._keyed import Keyed, from_columns, key_names_among
from ._locate import ids_in, locate

# Tuples that are labels repeat, and rows do not. This many are checked for a repeat first.
_ROWS_PROBED = 1000
_FLOAT_AS_TEXT = re.compile(r"|inf|nan|-?\d+\.\d+(e[-+]\d+)?|-?\de[-+]\d+")


@runtime_checkable
class _NamedRow(Protocol):
    """A database's row that knows the names of its columns, as ``sqlite3.Row`` does."""

    def keys(self) -> Any: ...


def read_rows(index: NodeIndex, rows: Any, what: str, covers_all: bool) -> Keyed | None:
    """Return the columns of ``rows``, or None if they are clusters, or labels in node order.

    ``covers_all`` says that the argument needs a value for every node.
    """
    if not isinstance(rows, (list, tuple, np.ndarray)) or not len(rows):
        return None
    if (named := _named_columns(rows)) is not None:
        return from_columns(named, what)
    if not _is_row(first := rows[0]) or _repeats(rows[:_ROWS_PROBED]):
        return None
    if not all(_is_row(row) and len(row) == len(first) for row in rows):
        return None
    columns = list(map(list, zip(*rows)))
    readings = (x for x in _readings(columns) if names_a_node(index, x.keys, what))
    keyed = next(readings, None)
    if keyed is not None and not index.is_listable:
        return keyed
    # Drivers give tuples, and never lists.
    is_fetched = not isinstance(first, (list, np.ndarray))
    if keyed is None or not _are_distinct(ids_in(keyed.keys)):
        if is_fetched and not _repeats(rows) and not _could_be_clusters(index, columns):
            _refuse_if_nodes_occur(index, columns, what)
        return None
    if covers_all and len(rows) < index.n:
        return None
    if not (_could_be_clusters(index, columns) and any(map(_is_in(index), columns[1]))):
        return keyed
    if is_fetched and all(isinstance(value, Integral) for value in keyed.values):
        raise ValueError(
            f"{what} has tuples such as {tuple(first)!r}, which could be rows of (node, value), or "
            "clusters of nodes. Pass dict(rows) for the first, and a list of sets for the second"
        )
    return None


def names_a_node(index: NodeIndex, keys: list[Any], what: str) -> bool:
    """Whether some row names a node. The nodes are not listed if one does so exactly."""
    return any(map(_is_in(index), ids_in(keys))) or bool((locate(index, keys, what) >= 0).any())


def _is_in(index: NodeIndex) -> Any:
    return lambda name: is_hashable(name) and index.find(name) is not None


def _is_row(row: Any) -> bool:
    is_listed = isinstance(row, (Sequence, np.ndarray)) and not isinstance(row, (str, bytes))
    return is_listed and getattr(row, "ndim", 1) == 1 and len(row) > 1


def _named_columns(rows: Any) -> dict[Any, list[Any]] | None:
    """Return the columns of rows that know their names, or that start with a header."""
    first = rows[0]
    if isinstance(first, Mapping):
        is_table = key_names_among(first)
        return {name: [row.get(name) for row in rows] for name in first} if is_table else None
    names = first.keys() if isinstance(first, _NamedRow) else getattr(first, "_fields", ())
    if _is_row(first) and all(isinstance(x, str) for x in first) and "cluster" in first:
        names, rows = list(first), [row for row in rows[1:] if len(row)]
    if not key_names_among(names):
        return None
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def _readings(columns: list[list[Any]]) -> list[Keyed]:
    """List the ways to read the columns: a key and a value, and perhaps "margin" and "previous"."""
    found = []
    for after_value in (2, 1, 0):
        width = len(columns) - 1 - after_value
        if width > 0 and (not after_value or all(map(_is_margin, columns[width + 1]))):
            earlier = columns[-1] if after_value == 2 else None
            found.append(Keyed(columns[:width], columns[width], earlier))
    return found


def _is_margin(value: Any) -> bool:
    if isinstance(value, str):
        return _FLOAT_AS_TEXT.fullmatch(value) is not None
    return value is None or isinstance(value, float)


def _repeats(rows: Any) -> bool:
    tuples = [row for row in rows if isinstance(row, tuple) and is_hashable(row)]
    return len(set(tuples)) < len(tuples)


def _are_distinct(values: list[Any]) -> bool:
    return all(map(is_hashable, values)) and len(set(values)) == len(values)


def _could_be_clusters(index: NodeIndex, columns: list[list[Any]]) -> bool:
    """Whether no entry repeats, and all are nodes, or at least of one type."""
    entries = list(chain.from_iterable(columns))
    if not _are_distinct(entries):
        return False
    return len({type(plain(x)) for x in entries}) == 1 or all(map(_is_in(index), entries))


def _refuse_if_nodes_occur(index: NodeIndex, columns: list[list[Any]], what: str) -> None:
    ends = [columns[:1], *(columns[start:] for start in range(1, len(columns)))]
    if any(names_a_node(index, keys, what) for keys in ends):
        raise ValueError(
            f"{what} has tuples such as {next(zip(*columns))!r}. As rows of (node, value), they "
            "must start with the node, and have each node once. Parquet has the node last, so "
            "write SELECT node, cluster. As clusters, no node may be in more than one cluster. As "
            "labels in node order, pass dict(zip(nodes, labels))"
        )
