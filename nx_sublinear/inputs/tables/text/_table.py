"""Text files as one table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .._arrow import arrow
from .._files import File
from .._wanted import Wanted
from ._dialect import dialect_of
from ._lines import blocks_of
from ._rows import Rows
from ._values import ID_TYPES, ids_as, numbers


class ReadAgain(Exception):
    """An id does not fit the type of the batches so far. The next reading has a wider type."""


class TextFiles:
    """Text files with the same columns. Each may have its own separator."""

    def __init__(self, files: list[File], wanted: Wanted) -> None:
        self._wanted, self._has_rows = wanted, False
        self._files = [(file, found) for file in files if (found := dialect_of(file, wanted))]
        if not self._files:
            raise ValueError(f"{files[0].path!r} has no header and no edges: it may be cut off")
        self.names = self._files[0][1].names
        #: For each source column and its target column, a place in ``ID_TYPES``.
        self._id_types = [0] * (len(wanted.ends) // 2)
        for file, dialect in self._files:
            if {*wanted.ends, wanted.weight} & (file.keys.keys() - dialect.names):
                raise ValueError(
                    f"{file.path!r} has a column in the name of its folder, which only Parquet "
                    "files may. Pass pyarrow.dataset.dataset(folder, format='csv', "
                    "partitioning='hive'), or write the column into the files"
                )
            if set(dialect.names) != set(self.names):
                raise ValueError(
                    f"{file.path!r} has the columns {dialect.names}, and "
                    f"{self._files[0][0].path!r} has {self.names}: pass a list or a glob of files "
                    "with the same columns"
                )

    def is_numeric(self, place: int) -> bool:
        return self._files[0][1].numeric[place]

    def follow(self, node: Any) -> None:
        """Read the ids as text wherever this node, or a part of its key, is text."""
        for i, part in zip(range(len(self._id_types)), node if type(node) is tuple else [node]):
            if isinstance(part, str):
                self._id_types[i] = len(ID_TYPES) - 1

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        names, self._has_rows = [self.names[place] for place in places], False
        for file, dialect in self._files:
            own = list(map(dialect.names.index, names))
            for block in blocks_of(file):
                rows = Rows(block, dialect, own)
                if len(rows.columns[own[0]]):
                    pairs = (
                        self._ends(rows, own[i : i + 2], i // 2) for i in range(0, id_count, 2)
                    )
                    ends = [column for pair in pairs for column in pair]
                    yield ends + [self._values(rows, place) for place in own[id_count:]]
                    self._has_rows = True
        if not self._has_rows:
            yield [arrow().nulls(0, "int64") for _ in places]

    def _ends(self, rows: Rows, places: list[int], pair: int) -> list[Any]:
        """Read a source column and its target column in one type, so that their ids match."""
        before = self._id_types[pair]
        while True:
            ends = [ids_as(ID_TYPES[self._id_types[pair]], rows, place) for place in places]
            if all(column is not None for column in ends):
                break
            self._id_types[pair] += 1
        if self._has_rows and self._id_types[pair] != before:
            raise ReadAgain
        return ends

    def _values(self, rows: Rows, place: int) -> Any:
        """Read the weights, or another column, which a function of the row gets as numbers."""
        if rows.dialect.names[place] == self._wanted.weight:
            return numbers(rows, place)
        if callable(self._wanted.weight) and rows.dialect.numeric[place]:
            return numbers(rows, place, may_be_empty=True)
        return rows.columns[place]
