"""One list of nodes for the ids of several columns."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...core import stable_order
from ...support.checks import listed, require
from ._arrow import arrow, is_arrow
from ._columns import Numbered, hashable_ids, holds_text, integers_of, joined, numbered
from ._ids import IntegerIds, TextIds, text_buffers
from ._typed import typed

# Integers are looked up in a table, and not searched for, if it has so few places for each.
_PLACES_PER_VALUE = 8
# Likewise, they are marked in a table of bytes, and not sorted, to find the distinct ones.
_MARKS_PER_VALUE = 16


class Nodes(NamedTuple):
    """The nodes of a table, and where its columns' ids stand among them."""

    #: In order: a range, ``Ids``, or a list.
    ids: Sequence[Any]
    #: For each column, the position of each of its values.
    positions: list[np.ndarray]


def nodes_of(values: dict[Any, Any], given: Any = None) -> Nodes:
    """Find the graph's nodes: those that are ``given``, or else the sorted ids.

    ``values`` has the distinct ids of each column.
    """
    _refuse_twins_as_text(values)
    if given is None:
        return _united(list(values.values()))
    codes, own = numbered(given, "nodes")
    ids, (wanted, *positions) = _united([own, *values.values()])
    wanted = wanted[codes]
    if len(own) < len(codes):
        raise ValueError(f"nodes holds {ids[int(np.bincount(wanted).argmax())]!r} more than once")
    place = np.full(len(ids), -1, np.int32)
    place[wanted] = np.arange(len(wanted))
    for name, column in zip(values, positions):
        if (place[column] < 0).any():
            stranger = ids[column[place[column].argmin()]]
            raise ValueError(
                f"the column {name!r} holds the id {stranger!r}, which is not in nodes"
            )
    return Nodes(_taken(ids, wanted, place), [place[column] for column in positions])


def _numbered_together(columns: Sequence[Any]) -> Numbered:
    """Join the ``values`` of several numbered columns, and number them as one column."""
    used = [column for column in columns if len(column)]
    if all(isinstance(column, np.ndarray) for column in used):
        return numbered(np.concatenate([np.zeros(0, np.int64), *used]), None)
    return numbered(joined(used), None)


def distinct(columns: Sequence[Any]) -> Any:
    """Return each id once. A column is an array of int64, or the ``values`` of a numbered one."""
    if not all(isinstance(column, np.ndarray) for column in columns):
        return columns[0] if len(columns) == 1 else _numbered_together(columns).values
    most = _MARKS_PER_VALUE * sum(map(len, columns))
    if all(len(column) and _lie_below(column, most) for column in columns):
        occurs = np.zeros(max(int(column.max()) for column in columns) + 1, bool)
        for column in columns:
            occurs[column] = True
        return np.flatnonzero(occurs)
    values = np.sort(np.concatenate(columns))  # Several times faster than hashing them.
    return values[np.append(True, values[1:] != values[:-1])[: len(values)]]


def _united(columns: list[Any]) -> Nodes:
    codes, values = _numbered_together(columns)
    limits = list(itertools.accumulate(map(len, columns[:-1])))
    if isinstance(values, np.ndarray):
        return Nodes(_integer_ids(values), np.split(codes, limits))
    ids: Sequence[Any]
    if isinstance(values, list):
        order = np.arange(len(values))
        with suppress(TypeError):  # Ids that cannot be compared stay in the order of meeting.
            order = np.array(sorted(range(len(values)), key=values.__getitem__), np.int64)
        ids = [values[i] for i in order.tolist()]
    else:
        order = np.asarray(require("pyarrow.compute", "tables").sort_indices(values))
        ids = _text_ids(values.take(order))
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return Nodes(ids, np.split(ranks[codes], limits))


def sorted_ids(ids: Iterable[Any]) -> list[Any]:
    """Sort ids by their values, or by their ``repr`` if they cannot be compared."""
    ids = list(ids)
    try:
        return sorted(ids)
    except TypeError:
        return sorted(ids, key=repr)


def positions_among(ids: Sequence[Any], values: Any) -> np.ndarray:
    """Return the position of each value among ``ids``, or -1 if it is none of them.

    ``values`` is an array of int64, or the ``values`` of a numbered column.
    """
    if isinstance(ids, TextIds) and is_arrow(values):
        # Hashing the few values takes less memory than hashing all ids.
        places = require("pyarrow.compute", "tables").index_in(ids.to_arrow(), values)
        positions = np.full(len(values) + 1, -1, np.int32)
        positions[np.asarray(places.fill_null(len(values)))] = np.arange(len(ids))
        return positions[:-1]
    if isinstance(values, np.ndarray) and ids == range(len(ids)):
        return np.where((values >= 0) & (values < len(ids)), values, -1)
    is_searchable = isinstance(values, np.ndarray) and len(ids) > 0
    if is_searchable and isinstance(ids, IntegerIds) and ids.values.dtype.kind == "i":
        most = _PLACES_PER_VALUE * len(values)
        if len(ids) <= most and _lie_below(ids.values, most) and _lie_below(values, most):
            places = np.full(int(ids.values.max()) + 2, -1, np.int32)
            places[ids.values] = np.arange(len(ids), dtype=np.int32)
            return places.take(values, mode="clip")
        known = ids.values if ids.order is None else ids.values[ids.order]
        order, ranks = stable_order(values), np.empty(len(values), np.int32)
        ranks[order] = np.searchsorted(known[:-1], values[order])  # In order, for the cache.
        positions = ranks if ids.order is None else ids.order[ranks]
        return np.where(known[ranks] == values, positions, -1)
    table = dict(zip(ids, itertools.count()))
    return np.fromiter(map(table.get, listed(values), itertools.repeat(-1)), np.int32, len(values))


def _lie_below(values: np.ndarray, limit: int) -> bool:
    return 0 <= int(values.min()) <= int(values.max()) < limit


def positions_of_column(ids: Sequence[Any], column: Any) -> np.ndarray:
    """Return where each row's id stands among ``ids``, or -1 if it is none of them or a null."""
    # However few the rows are, Arrow spares a Python string for each of the ids.
    column = typed(column, few=0) if isinstance(ids, TextIds) else typed(column)
    if isinstance(ids, TextIds) and is_arrow(column) and holds_text(column):
        strings = column.cast(arrow().large_string())
        values = strings.unique().drop_null()
        codes = require("pyarrow.compute", "tables").index_in(strings, values).fill_null(-1)
        return np.append(positions_among(ids, values), np.int32(-1))[np.asarray(codes)]
    integers = None if is_arrow(column) and column.null_count else integers_of(column, None, 0)
    if integers is not None and integers.max(initial=0) < 2**63:
        return positions_among(ids, integers.astype(np.int64, copy=False))
    return positions_among(ids, hashable_ids(column))


def _integer_ids(values: np.ndarray, order: np.ndarray | None = None) -> Sequence[Any]:
    is_range = np.array_equal(values, np.arange(len(values)))
    return range(len(values)) if is_range else IntegerIds(values, order)


def _text_ids(values: Any, order: np.ndarray | None = None) -> TextIds:
    return TextIds(*text_buffers(values), order)


def _taken(ids: Sequence[Any], places: np.ndarray, order: np.ndarray) -> Sequence[Any]:
    """Return the sorted ``ids`` at these ``places``. ``order`` is the inverse permutation."""
    if isinstance(ids, TextIds):
        return _text_ids(ids.to_arrow().take(places), order)
    if isinstance(ids, list):
        return [ids[i] for i in places.tolist()]
    values = ids.values[places] if isinstance(ids, IntegerIds) else places.astype(np.int64)
    return _integer_ids(values, order)


def _refuse_twins_as_text(values: dict[Any, Any]) -> None:
    """Raise if one column holds ids as text and the other holds the same ids in another type.

    That would make two nodes of each.
    """
    kinds = {name: type(listed(column[:1])[0]) for name, column in values.items() if len(column)}
    for text, other in itertools.permutations(kinds, 2):
        if kinds[text] is str and kinds[other] is not str:
            spelt = {x for value in listed(values[other]) for x in _spellings(value)}
            if twins := spelt.intersection(listed(values[text])):
                raise ValueError(
                    f"the column {other!r} holds ids of type {kinds[other].__name__}, and {text!r} "
                    f"holds the same as text (str), such as {min(twins)!r}: give both one type"
                )


def _spellings(value: Any) -> list[str]:
    """List the ways in which a file would spell an id that is no text."""
    if isinstance(value, bytes):
        return [value.decode(errors="replace")]
    if isinstance(value, datetime.datetime):
        return [str(value), value.isoformat(), str(value).removesuffix(" 00:00:00")]
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return [str(value), str(int(value)), f"{int(value)}.0"]
    return [] if isinstance(value, str) else [str(value)]
