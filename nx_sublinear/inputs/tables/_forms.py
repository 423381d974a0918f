"""The forms that a table takes: columns in memory, a stream, a data set, or pieces in turn."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, Protocol

import numpy as np

from ...support.checks import is_number
from ._arrow import arrow, is_numeric
from ._columns import array_of, holds_text, typed, values_of
from ._parquet import ParquetFiles


class Form(Protocol):
    """A table's columns, each known by its place among the ``names``."""

    names: list[Any]

    def is_numeric(self, place: int) -> bool:
        """Whether a user may have meant this column for the weights."""

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        """Yield these columns in at least one batch. The first ``id_count`` hold ids."""


class _Columns:
    """A table in memory. Only the columns that are needed get converted."""

    def __init__(self, names: Any, column: Callable[[int], Any]) -> None:
        self.names, self._column = list(names), column

    def is_numeric(self, place: int) -> bool:
        column = self._column(place)
        return is_column(column) and any(
            map(is_number, values_of(part_of(_sliceable(column), 0, 1)))
        )

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        columns = {self.names[place]: self._column(place) for place in places}
        for name, column in columns.items():
            if not is_column(column):
                raise ValueError(
                    f"the column {name!r} must be a sequence with a value for each row, not "
                    f"{column!r:.40}"
                )
        if len(set((lengths := {name: len(x) for name, x in columns.items()}).values())) > 1:
            raise ValueError(f"the columns differ in length: {lengths}")
        yield [_sliceable(self._column(place)) for place in places]


class _Stream:
    """Anything with Arrow's stream interface."""

    def __init__(self, stream: Any) -> None:
        readers = arrow().RecordBatchReader
        self._stream = stream if isinstance(stream, readers) else readers.from_stream(stream)
        self.names = self._stream.schema.names

    def is_numeric(self, place: int) -> bool:
        return is_numeric(self._stream.schema.types[place])

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        yield [arrow().nulls(0, self._stream.schema.types[place]) for place in places]
        for batch in self._stream:
            yield list(map(batch.column, places))


class _Relation(_Stream):
    """A DuckDB relation. It exports UHUGEINT as signed, so that the upper half turns negative."""

    def __init__(self, relation: Any) -> None:
        self._is_wrapped = [str(kind) == "UHUGEINT" for kind in relation.types]
        super().__init__(relation)

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        for batch in super().batches(places, id_count):
            for place, column in zip(places, batch):
                if self._is_wrapped[place] and any(x and x < 0 for x in column.to_pylist()):
                    raise ValueError(
                        f"the column {self.names[place]!r} has UHUGEINT values that DuckDB "
                        "exports wrongly: cast it to VARCHAR if it holds ids, or else to DOUBLE"
                    )
            yield batch


class _Dataset:
    """An Arrow data set that has to be read by its own scanner."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.names = dataset, dataset.schema.names

    def is_numeric(self, place: int) -> bool:
        return is_numeric(self._dataset.schema.types[place])

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        names = [self.names[place] for place in places]
        # Reading far ahead would take more memory than a store's build may.
        ahead = {"batch_readahead": 1, "fragment_readahead": 1}
        stream = _Stream(self._dataset.scanner(list(dict.fromkeys(names)), **ahead).to_reader())
        return stream.batches(list(map(stream.names.index, names)), id_count)


class _Pieces:
    """Tables in turn, such as Arrow batches or the chunks of ``pandas.read_csv``."""

    def __init__(self, first: Form, rest: Iterator[Any]) -> None:
        self._first, self._rest, self.names = first, rest, first.names
        self.is_numeric = first.is_numeric

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        names, kinds = [self.names[place] for place in places], None
        for number, piece in enumerate(chain([self._first], map(form_of, self._rest))):
            if piece is None or not set(names) <= set(piece.names):
                raise ValueError(f"batch {number} lacks one of the columns {names} of batch 0")
            for batch in piece.batches(list(map(piece.names.index, names)), id_count):
                columns = list(map(typed, batch))
                if len(columns[0]):
                    own = _kinds(columns[:id_count], columns[id_count : id_count + 1])
                    for name, kind, expected in zip(names, own, kinds := kinds or own):
                        if kind != expected:
                            raise ValueError(
                                f"the column {name!r} holds {kind} in batch {number}, and "
                                f"{expected} before: give it one type in all batches"
                            )
                yield columns


def _kinds(ends: list[Any], weights: list[Any]) -> list[str]:
    """Return the kinds of the columns, which must not change between batches.

    The id 7 is not "7", and a store has one type of weight.
    """
    ids = ["text" if holds_text(column) else "ids other than text" for column in ends]
    singles = (array_of(column[:1]).dtype == np.float32 for column in weights)
    return ids + ["float32" if is_single else "another type than float32" for is_single in singles]


def form_of(table: Any) -> Form | None:
    """Return the reader for this kind of table, or None if it is no table."""
    cls = type(table)
    if isinstance(table, (str, os.PathLike)):
        return ParquetFiles.at(table)
    if hasattr(cls, "iloc"):
        return _pandas(table)
    if hasattr(cls, "keys"):
        names = list(table.keys())
        return _Columns(names, lambda place: table[names[place]])
    if hasattr(cls, "to_series") and hasattr(cls, "columns"):  # Polars has types that Arrow lacks.
        return _Columns(table.columns, table.to_series)
    if hasattr(cls, "__arrow_c_stream__"):
        return _Relation(table) if hasattr(cls, "types") else _Stream(table)
    if hasattr(cls, "scanner"):
        return ParquetFiles.behind(table) or _Dataset(table)
    if isinstance(table, (list, tuple, Iterator)):
        first = next(rest := iter(table), None)
        if isinstance(first, (str, os.PathLike)):
            return ParquetFiles.at([first, *rest])
        if not isinstance(first, (list, tuple)) and (form := form_of(first)) is not None:
            return _Pieces(form, rest)
    return None


def is_series_on_pairs(table: Any) -> bool:
    return hasattr(type(table), "iloc") and table.ndim == 1 and table.index.nlevels == 2


def _pandas(table: Any) -> Form | None:
    if table.ndim == 2:
        return _Columns(table.columns, lambda place: table.iloc[:, place])
    if not is_series_on_pairs(table):
        return None
    columns = [table.index.get_level_values(0), table.index.get_level_values(1), table]
    named = dict(zip(("source", "target", "weight"), columns))
    return form_of(named | {x.name: x for x in columns if x.name is not None})


def is_column(column: Any) -> bool:
    is_sequence = hasattr(column, "__len__") and not isinstance(column, (str, bytes, dict, set))
    return is_sequence and getattr(column, "ndim", 1) == 1


def _sliceable(column: Any) -> Any:
    """The column, or a list in place of a deque or a dict's view."""
    try:
        part_of(column, 0, 0)
    except TypeError:
        return list(column)
    return column


def holds_lists(column: Any) -> bool:
    """Whether the first value of a column is a list or an array."""
    return any(isinstance(x, (list, np.ndarray)) for x in values_of(part_of(column, 0, 1)))


def part_of(column: Any, start: int, stop: int) -> Any:
    """Some rows of a column."""
    return getattr(column, "iloc", column)[start:stop]
