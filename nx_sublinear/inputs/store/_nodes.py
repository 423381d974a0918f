"""The nodes of a store: their ids are collected as the table is read, and then written in order."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...support.checks import listed
from ..tables import Table, arrow, integers_of, is_array, numbered, text_buffers
from ._blocks import blocks
from ._draft import Draft
from ._id_table import IdTable, TextTable

_MOST_NODES = 2**30
_BLOCK = 2**14


class IdColumn(NamedTuple):
    """Some rows of a column of ids. Row i holds ``values[codes[i]]``, or without codes value i."""

    name: Any
    #: An array of integers, or an Arrow array of large strings.
    values: Any
    codes: np.ndarray | None


def id_column(column: Any, name: Any, first_row: int) -> IdColumn:
    if (integers := integers_of(column, name, first_row)) is not None:
        return IdColumn(name, integers, None)
    codes, values = numbered(column, name, first_row)
    return IdColumn(name, _as_array(values, name) if isinstance(values, list) else values, codes)


def _as_array(values: list[Any], name: Any) -> Any:
    if all(isinstance(x, str) for x in values):
        return arrow().array(values, arrow().large_string())
    for x in values:
        is_whole = type(x) is int or (type(x) is float and x.is_integer())
        if not (isinstance(x, str) or (is_whole and -(2**63) <= x < 2**64)):
            raise _unstorable((name, x))
    if texts := [x for x in values if isinstance(x, str)]:
        number = next(x for x in values if not isinstance(x, str))
        raise _unstorable((name, number), (name, texts[0]))
    low, high = min(values), max(values)
    if low < 0 and high >= 2**63:
        raise _unstorable((name, low), (name, high))
    return np.array(list(map(int, values)), np.int64 if low < 0 else np.uint64)


def _unstorable(*examples: tuple[Any, Any]) -> ValueError:
    found = ", and ".join(f"{name!r} holds {x!r} ({type(x).__name__})" for name, x in examples)
    return ValueError(
        f"the ids of a store are integers or strings, all of one type among int64, uint64 and "
        f"str, but {found}: cast the ids to strings"
    )


class Nodes:
    """Numbers the ids of a store.

    An id gets a *code* when it is first met, and its position in the node order only at the end.
    """

    def __init__(self, given: Any, rows: int, memory: int) -> None:
        """Prepare the ids.

        ``given`` lists all nodes in order or is None, and is read ``rows`` at a time.
        """
        self._table, self._memory = IdTable(memory), memory
        #: For each kind of id that was met, a column and a value of it.
        self._examples: dict[str, tuple[Any, Any]] = {}
        #: The codes of the given nodes, in blocks.
        self._given: list[np.ndarray] | None = None
        if given is not None:
            self._given = [self._add_distinct(chunk) for chunk in _chunks(given, rows)]

    def codes(self, column: IdColumn) -> np.ndarray:
        self._check_type(column)
        known = self._table.size
        codes = self._table.add(column.values)
        if self._table.size > _MOST_NODES:
            raise ValueError(f"a store holds at most {_MOST_NODES:,} nodes, and this has more")
        if self._given is not None and self._table.size > known:
            stranger = self._id(codes[(codes >= known).argmax()])
            raise ValueError(
                f"the column {column.name!r} holds the id {stranger!r}, which is not in nodes"
            )
        return codes if column.codes is None else codes.take(column.codes)

    def write(self, draft: Draft) -> np.ndarray:
        """Write the ids in the order of the nodes, and return the position of each code."""
        rising = list(self._table.sorted_codes())
        parts = rising if self._given is None else self._given
        order = [part[block] for part in parts for block in blocks(len(part), _BLOCK)]
        positions, start, is_range = np.empty(self._table.size, np.int32), 0, True
        for codes in order:
            places = np.arange(start, start := start + len(codes), dtype=np.int32)
            positions[codes] = places
            is_range = is_range and self._are(codes, places)
        if not is_range:
            self._write_ids(draft, order)
            for codes in rising if self._given is not None else []:
                draft.append("id_order", positions.take(codes))
        return positions

    def _write_ids(self, draft: Draft, order: list[np.ndarray]) -> None:
        if not isinstance(self._table, TextTable):
            for codes in order:
                draft.append("ids", self._table.ids(codes), self._table.dtype)
            return
        draft.append("id_offsets", np.zeros(1))
        written = 0
        for codes in order:
            offsets, text = text_buffers(self._table.ids(codes))
            draft.append("id_offsets", offsets[1:] + written)
            draft.append("id_text", text)
            written += len(text)

    def _are(self, codes: np.ndarray, integers: np.ndarray) -> bool:
        return "text" not in self._examples and np.array_equal(self._table.ids(codes), integers)

    def _id(self, code: int) -> Any:
        return listed(self._table.ids(np.array([code])))[0]

    def _add_distinct(self, column: IdColumn) -> np.ndarray:
        known, codes = self._table.size, self.codes(column)
        if self._table.size < known + len(codes):
            values, counts = np.unique(codes, return_counts=True)
            twice = self._id(values[((values < known) | (counts > 1)).argmax()])
            raise ValueError(f"nodes holds {twice!r} more than once")
        return codes

    def _check_type(self, column: IdColumn) -> None:
        """Raise unless one type holds these ids and all earlier ones. Set the hash table to it."""
        name, values, _ = column
        if not isinstance(values, np.ndarray):
            if not self._examples:
                self._table = TextTable(self._memory)
            self._examples.setdefault("text", (name, values[0].as_py()))
        else:
            low, high = int(values.min()), int(values.max())
            self._examples.setdefault("integer", (name, low))
            if low < 0:
                self._examples.setdefault("negative", (name, low))
            if high >= 2**63:
                self._examples.setdefault("unsigned", (name, high))
                self._table.dtype = "<u8"
        for kinds in (("integer", "text"), ("negative", "unsigned")):
            if all(kind in self._examples for kind in kinds):
                raise _unstorable(*(self._examples[kind] for kind in kinds))


def _chunks(given: Any, rows: int) -> Iterator[IdColumn]:
    if is_array(given):
        chunks: Iterator[Any] = (x for (x,) in Table({"nodes": given}).chunks(["nodes"], rows))
    else:
        rest = iter(given)
        chunks = iter(lambda: list(itertools.islice(rest, rows)), [])
    first_row = 0
    for chunk in chunks:
        yield id_column(chunk, "nodes", first_row)
        first_row += len(chunk)
