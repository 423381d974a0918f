"""The readers of tables that are no files: columns in memory, a stream, or tables in turn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, Protocol

import numpy as np

from ...support.checks import is_number
from ._arrow import arrow, is_numeric
from ._columns import array_of, holds_text, values_of
from ._typed import is_array, is_column, part_of, typed


class Form(Protocol):
    """The one form of all tables: columns that are known by their place among the ``names``."""

    names: list[Any]

    def is_numeric(self, place: int) -> bool:
        """Whether a user may have meant this column for the weights."""

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        """Yield these columns in at least one batch. The first ``id_count`` hold ids."""


class Columns:
    """A table in memory. A column is converted only if it is read."""

    def __init__(self, names: Sequence[Any], columns: Sequence[Any]) -> None:
        self.names, self._columns = list(names), columns

    def is_numeric(self, place: int) -> bool:
        if not is_column(column := self._columns[place]):
            return False
        return any(map(is_number, values_of(part_of(_sliceable(column), 0, 1))))

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        columns = {self.names[place]: self._columns[place] for place in places}
        for name, column in columns.items():
            if not is_column(column):
                raise ValueError(
                    f"the column {name!r} must be a sequence with a value for each row, not "
                    f"{column!r:.40}"
                )
        if len(set((lengths := {name: len(x) for name, x in columns.items()}).values())) > 1:
            raise ValueError(f"the columns differ in length: {lengths}")
        yield [_sliceable(self._columns[place]) for place in places]


def _sliceable(column: Any) -> Any:
    """Return the column, or a list in place of a deque or a dict's view."""
    return column if is_array(column) or isinstance(column, (list, tuple, range)) else list(column)


class Stream:
    """Anything with Arrow's stream interface.

    ``unsigned`` has the places of DuckDB's UHUGEINT columns, which it exports as signed decimals.
    """

    def __init__(self, stream: Any, unsigned: Sequence[int] = ()) -> None:
        readers = arrow().RecordBatchReader
        self._stream = stream if isinstance(stream, readers) else readers.from_stream(stream)
        self.names, self._unsigned = self._stream.schema.names, unsigned

    def is_numeric(self, place: int) -> bool:
        return is_numeric(self._stream.schema.types[place])

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        yield [arrow().nulls(0, self._stream.schema.types[place]) for place in places]
        for batch in self._stream:
            columns = batch.columns
            for place in set(self._unsigned) & set(places):
                columns[place] = [x and int(x) % 2**128 for x in values_of(columns[place])]
            yield [columns[place] for place in places]


class Dataset:
    """An Arrow data set that has to be read by its own scanner."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.names = dataset, dataset.schema.names

    def is_numeric(self, place: int) -> bool:
        return is_numeric(self._dataset.schema.types[place])

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        names = [self.names[place] for place in places]
        # Reading far ahead would take more memory than a store's build may.
        ahead = {"batch_readahead": 1, "fragment_readahead": 1}
        stream = Stream(self._dataset.scanner(list(dict.fromkeys(names)), **ahead).to_reader())
        return stream.batches(list(map(stream.names.index, names)), id_count)


class Pieces:
    """Tables in turn, such as Arrow batches or the chunks of ``pandas.read_csv``."""

    def __init__(self, first: Form, rest: Iterator[Form | None]) -> None:
        self._first, self._rest, self.names = first, rest, first.names
        self.is_numeric = first.is_numeric

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        names, kinds = [self.names[place] for place in places], None
        for number, piece in enumerate(chain([self._first], self._rest)):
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
