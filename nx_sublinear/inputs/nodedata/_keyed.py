"""Tables that give a value for each of some nodes, such as a frame of results that was saved."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support.checks import is_hashable
from ..access import NodeIndex
from ..tables import (
    as_table,
    fetched,
    has_index,
    hashable_ids,
    is_column,
    loaded,
    positions_of_column,
    rows_of,
    saved_attrs,
    typed,
    values_of,
)

# The columns of a result's frame beside "cluster", and those in which row numbers get saved.
_OUR_COLUMNS = "margin", "previous", "node_name", "inner_weight", "digest"
_ROW_NUMBERS = "", "index", "Unnamed: 0", "__index_level_0__", "column0"


class Keyed(NamedTuple):
    """A column of values, beside the ids of their nodes."""

    #: One column of ids, or one for each part of a key.
    keys: list[Any]
    values: Any
    #: The column "previous" of a result's frame, and the ``attrs`` of that frame.
    earlier: Any = None
    attrs: Mapping[str, Any] = {}
    #: Whether ``values`` is a pandas Series that has the ids as its index.
    is_indexed: bool = False
    #: The columns "node_name", "inner_weight" and "digest" of a result's frame.
    names: Any = None
    inner: Any = None
    digests: Any = None


def read_table(index: NodeIndex, table: Any, what: str) -> Any:
    """Return a table as ``Keyed``, or as its only column. What is no table stays as it is."""
    if isinstance(table, Keyed):
        return table
    if has_index(table := loaded(table, what)):
        return _from_pandas(index, table, what)
    if (columns := _columns_of(table)) is None:
        return table
    if len(columns := _with_our_names(columns, what)) == 1:
        return next(iter(columns.values()))
    return from_columns(columns, what)._replace(attrs=saved_attrs(table))


def read_levels(table: Any, what: str) -> list[Any]:
    """Divide the frame of nested communities into a ``Keyed`` for each level, from the top.

    Any other object is its own only level.
    """
    if has_index(table := loaded(table, what)):
        if table.ndim == 1 or "level" not in map(str.lower, map(str, table.columns)):
            return [table]
        columns: Any = dict((table if table.index.names == [None] else table.reset_index()).items())
    elif (columns := _columns_of(table)) is None:
        return [table]
    if len(columns := _with_our_names(columns, what)) == 1:
        return list(columns.values())
    attrs = table.attrs if has_index(table) else saved_attrs(table)
    if "level" not in columns:
        return [from_columns(columns, what)._replace(attrs=attrs)]
    columns = {name: typed(column) for name, column in columns.items()}
    levels = np.array(values_of(columns["level"]), float)
    parts = [np.flatnonzero(levels == level) for level in np.unique(np.append(levels, 0))]
    parts = [rows for rows in parts if len(rows)] or parts
    tables = ({name: rows_of(column, rows) for name, column in columns.items()} for rows in parts)
    return [from_columns(part, what)._replace(attrs=attrs) for part in tables]


def from_columns(columns: Mapping[Any, Any], what: str) -> Keyed:
    if not (keys := key_names_among(columns)):
        raise _no_node_error(list(columns), what)
    value = _value_name([name for name in columns if name not in keys], what)
    if len({len(columns[name]) for name in (*keys, value)}) > 1:
        raise ValueError(f"the columns of {what} differ in length")
    return _with_our_columns(Keyed([columns[name] for name in keys], columns[value]), columns)


def _with_our_columns(keyed: Keyed, columns: Mapping[Any, Any]) -> Keyed:
    earlier, names, inner, digests = map(columns.get, _OUR_COLUMNS[1:])
    return keyed._replace(earlier=earlier, names=names, inner=inner, digests=digests)


def key_names_among(names: Any) -> list[str]:
    """Return the names of the columns that hold the node: "node", or "node_0", "node_1", ..."""
    if "node" in names:
        return ["node"]
    parts = list(itertools.takewhile(names.__contains__, map("node_{}".format, itertools.count())))
    return parts if len(parts) > 1 else []


def _with_our_names(columns: Mapping[Any, Any], what: str) -> Mapping[Any, Any]:
    """Undo what databases and spreadsheets do to the names of a result's columns."""
    renamed = {}
    for name, column in columns.items():
        ours = str(name).strip().lower()
        if re.match(r"node(_0)?[;,|\t]", ours):
            raise ValueError(
                f"{what} has the one column {name!r}, so its file was read with the wrong separator"
            )
        is_ours = ours in _OUR_COLUMNS or re.fullmatch(r"node(_\d+)?|cluster|level", ours)
        renamed[ours if is_ours and ours not in columns else name] = column
    return renamed


def _columns_of(table: Any) -> Mapping[Any, Any] | None:
    if isinstance(table, Mapping):  # A node may be called "node", but its label is no column.
        keys = key_names_among(table)
        return table if keys and _is_unhashable_column(table[keys[0]]) else None
    if isinstance(table, np.ndarray) and key_names_among(table.dtype.names or ()):
        return {name: table[name] for name in table.dtype.names or ()}
    if (found := as_table(table)) is not None:
        return dict(zip(found.names, found.columns(id_count=0)))
    if (answer := fetched(table)) is not None:
        names, rows = answer
        columns = {name: [row[i] for row in rows] for i, name in enumerate(names)}
        return columns if key_names_among([name.lower() for name in names]) else {None: rows}
    return None


def _is_unhashable_column(value: Any) -> bool:
    return is_column(value) and not is_hashable(value)


def _from_pandas(index: NodeIndex, frame: Any, what: str) -> Keyed:
    levels = [frame.index]
    if frame.index.nlevels > 1:
        levels = list(map(frame.index.get_level_values, range(frame.index.nlevels)))
    if frame.ndim == 1:
        return Keyed(levels, frame, None, frame.attrs, is_indexed=True)
    columns = _with_our_names(dict(frame.items()), what)
    named = {level.name: level for level in levels if str(level.name).startswith("node")}
    named.update(columns)
    if len(named) > 1 and key_names_among(named):
        keyed = from_columns(named, what)._replace(attrs=frame.attrs)
        is_named = len(levels) == 1 and frame.index.name not in (None, *_ROW_NUMBERS, *named)
        if not (is_named and _differs(keyed.keys[0], frame.index)):
            return keyed
        if not _share_of_nodes(index, frame.index):
            return keyed
        if _share_of_nodes(index, keyed.keys[0]):
            raise _two_readings_error(what, "node")
    if len(columns) > 1 and "cluster" not in columns:
        raise _no_node_error(list(columns), what)
    name = _value_name(list(columns), what)
    if frame.index.names == [None] and frame.index.dtype.kind == "i" and len(columns) > 1:
        _check_row_numbers(index, frame.index, columns, what)
    return _with_our_columns(Keyed(levels, columns[name], None, frame.attrs, True), columns)


def _check_row_numbers(index: NodeIndex, rows: Any, columns: Mapping[Any, Any], what: str) -> None:
    """Raise if an index of integers with no name may only count the rows."""
    others = [name for name in columns if name not in ("cluster", *_OUR_COLUMNS)]
    for name in others:
        column = columns[name]
        is_id = all(map(is_hashable, column.iloc[:1])) and column.is_unique
        if is_id and _differs(column, rows) and _share_of_nodes(index, column) >= 0.5:
            raise _two_readings_error(what, name)
    if {"margin", "digest"} & set(columns) and not others and _differs(index.names, range(index.n)):
        raise ValueError(
            f"{what} looks like a result's frame that has lost its nodes, as with index=False. "
            f'Save its index too. If the row numbers are the nodes, pass {what}["cluster"]'
        )


def _differs(one: Any, other: Any) -> bool:
    return hashable_ids(one) != hashable_ids(other)


def _share_of_nodes(index: NodeIndex, column: Any) -> float:
    return np.count_nonzero(positions_of_column(index.names, column) >= 0) / max(len(column), 1)


def _value_name(names: Sequence[Any], what: str) -> Any:
    """Choose the column of values among those that do not hold the node."""
    names = [name for name in names if name not in _ROW_NUMBERS] or names
    if len(names) == 1:
        return names[0]
    takes_clusters = what in ("previous", "clusters", "against", "truth")
    if "cluster" in names and (takes_clusters or set(names) <= {"cluster", *_OUR_COLUMNS}):
        return "cluster"
    raise ValueError(
        f"{what} has the columns {list(names)} beside its nodes, and needs one value for each "
        "node: select the nodes and one column"
    )


def _no_node_error(names: list[Any], what: str) -> ValueError:
    return ValueError(
        f"{what} has the columns {names}, and needs one value for each node: name the column of "
        'the nodes "node", or those of a key "node_0", "node_1" and so on. Or pass one column, or '
        "dict(zip(nodes, values))"
    )


def _two_readings_error(what: str, name: Any) -> ValueError:
    return ValueError(
        f"the nodes of {what} could be in its index or in its column {name!r}. For the index, pass "
        f"the one column of values. For the column, pass that after .set_index({name!r})"
    )
