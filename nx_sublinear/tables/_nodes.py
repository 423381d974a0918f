"""One list of nodes for the ids of several columns."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..checks import listed, require
from ._arrow import arrow
from ._columns import numbered
from ._ids import IntegerIds, TextIds, text_array, text_buffers


class Nodes(NamedTuple):
    """The nodes of a table, and where its columns' ids stand among them."""

    #: In order: a range, ``Ids``, or a list.
    ids: Sequence[Any]
    #: For each column, the position of each of its values.
    positions: list[np.ndarray]


def nodes_of(values: dict[Any, Any], given: Any = None) -> Nodes:
    """``values`` has the distinct ids of each column. The nodes are ``given``, or those, sorted."""
    _refuse_numbers_as_text(values)
    if given is None:
        return _united(list(values.values()))
    is_column = hasattr(given, "__getitem__") and not hasattr(given, "adj")  # A graph is none.
    codes, own = numbered(given if is_column else list(given), "nodes")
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


def _united(columns: list[Any]) -> Nodes:
    used = [column for column in columns if len(column)]
    limits = np.cumsum([len(column) for column in columns])[:-1]
    ids: Sequence[Any]
    if all(isinstance(column, np.ndarray) for column in used):
        codes, values = numbered(np.concatenate([np.zeros(0, np.int64), *used]), None)
        order = np.argsort(values, kind="stable")
        ids = _integer_ids(values[order])
    elif not any(isinstance(column, (np.ndarray, list)) for column in used):
        codes, values = numbered(arrow().chunked_array(used), None)
        order = np.asarray(require("pyarrow.compute", "tables").sort_indices(values))
        ids = _text_ids(values.take(order))
    else:
        codes, values = numbered([x for column in used for x in listed(column)], None)
        values, order = listed(values), np.arange(len(values))
        with suppress(TypeError):  # Ids that cannot be compared stay in the order of meeting.
            order = np.array(sorted(range(len(values)), key=values.__getitem__), np.int64)
        ids = [values[i] for i in order.tolist()]
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return Nodes(ids, np.split(ranks[codes], limits))


def ids_in_arrays(values: Any) -> Sequence[Any]:
    """From an array of int64 or of large strings, in the order of the nodes."""
    if isinstance(values, np.ndarray):
        return _integer_ids(values, np.argsort(values))
    return _text_ids(values, np.asarray(require("pyarrow.compute", "tables").sort_indices(values)))


def _integer_ids(values: np.ndarray, order: np.ndarray | None = None) -> Sequence[Any]:
    is_range = np.array_equal(values, np.arange(len(values)))
    return range(len(values)) if is_range else IntegerIds(values, order)


def _text_ids(values: Any, order: np.ndarray | None = None) -> TextIds:
    return TextIds(*text_buffers(values), order)


def _taken(ids: Sequence[Any], places: np.ndarray, order: np.ndarray) -> Sequence[Any]:
    """Sorted ids in another order, whose inverse is ``order``."""
    if isinstance(ids, TextIds):
        return _text_ids(text_array(ids.offsets, ids.text).take(places), order)
    if isinstance(ids, list):
        return [ids[i] for i in places.tolist()]
    values = ids.values[places] if isinstance(ids, IntegerIds) else places.astype(np.int64)
    return _integer_ids(values, order)


def _refuse_numbers_as_text(values: dict[Any, Any]) -> None:
    """The same ids, read once as numbers and once as text, would make two nodes of each."""
    kinds = {name: type(listed(column[:1])[0]) for name, column in values.items() if len(column)}
    for text, other in itertools.permutations(kinds, 2):
        if kinds[text] is str and kinds[other] is not str:
            ids = [x for x in listed(values[other]) if not isinstance(x, str)]
            spelt = {*map(str, ids), *(f"{x}.0" for x in ids if isinstance(x, int))}
            spelt.update(str(int(x)) for x in ids if isinstance(x, float) and x.is_integer())
            if twins := spelt.intersection(listed(values[text])):
                raise ValueError(
                    f"the column {other!r} holds ids of type {kinds[other].__name__}, and {text!r} "
                    f"holds the same as text (str), such as {min(twins)!r}: give both one type"
                )
