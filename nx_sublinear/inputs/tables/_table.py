"""A user's table, by its columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from ._advice import hint_for, hint_for_columns
from ._columns import joined, values_of
from ._door import computed, form_of, is_lazy, is_series_on_pairs, is_table, refuse_dask
from ._typed import is_array, part_of
from ._wanted import Wanted
from .text import ReadAgain, TextFiles

R = TypeVar("R")


def as_table(values: Any) -> Table | None:
    """Return the argument as a table, or None if it is a sequence, as a Series is."""
    is_frame = is_table(values) and not is_series_on_pairs(values)
    return Table(values) if is_frame or is_lazy(values) else None


def only_column(values: Any, what: str) -> Any:
    """Return the column of a table that must have just one. Any other object stays as it is."""
    values = computed(values)
    if isinstance(values, Mapping) or (table := as_table(values)) is None:
        return values
    if len(table.names) != 1:
        raise ValueError(f"{what} has the columns {table.names}: pass the one with the nodes")
    return table.columns()[0]


def until_types_hold(read: Callable[[], R]) -> R:
    """Call a function that reads a table's batches, and again if the type of the ids changes.

    Only a text file does that: its last line may show that ids which looked like integers are text.
    """
    while True:
        with suppress(ReadAgain):
            return read()


class Table:
    """A table of any library, as named columns. A stream can be read only once."""

    def __init__(self, edges: Any, wanted: Wanted | None = None) -> None:
        refuse_dask(edges)
        if (form := form_of(edges, wanted or Wanted())) is None:
            raise TypeError(
                f"cannot read a {type(edges).__name__} as a table: pass a pandas, Polars or Arrow "
                "table, a dict of columns, an array with a row for each edge, a path, or anything "
                f"with __arrow_c_stream__{hint_for(edges)}"
            )
        self._form, self.names = form, form.names

    def match_ids_to(self, nodes: Any) -> Any:
        """Have a text file read "7" as text if these nodes are text. Return the nodes."""
        if nodes is None or not isinstance(self._form, TextFiles):
            return nodes
        nodes = nodes if is_array(nodes) or isinstance(nodes, range) else list(nodes)
        for node in values_of(part_of(nodes, 0, 1)):
            self._form.follow(node)
        return nodes

    def check(self, *names: Any) -> None:
        """Raise unless each of these names is that of exactly one column."""
        for name in names:
            if self.names.count(name) != 1:
                fault = "more than one column" if name in self.names else "no column"
                raise ValueError(
                    f"the table has {fault} {name!r}; its columns are {self.names}"
                    f"{hint_for_columns(self.names)}"
                )

    def numeric(self, *but: Any) -> list[Any]:
        """List the columns that hold numbers, apart from those in ``but``."""
        names = [name for name in self.names if name not in but and self.names.count(name) == 1]
        return [name for name in names if self._form.is_numeric(self.names.index(name))]

    def chunks(self, names: list[Any], rows: int) -> Iterator[list[Any]]:
        """Yield these columns in chunks of about ``rows`` rows. The first two hold ids."""
        pieces: list[list[Any]] = []
        held = 0
        for batch in self._form.batches(list(map(self.names.index, names)), 2):
            for start in range(0, len(batch[0]), rows):
                pieces.append([part_of(column, start, start + rows) for column in batch])
                held += len(pieces[-1][0])
                if held > rows // 2:
                    yield _joined(pieces)
                    pieces, held = [], 0
        if pieces:
            yield _joined(pieces)

    def columns(self, names: list[Any] | None = None, id_count: int = 2) -> list[Any]:
        """Read these columns, or all. The first ``id_count`` hold ids."""
        places = list(range(len(self.names)) if names is None else map(self.names.index, names))
        return _joined(until_types_hold(lambda: list(self._form.batches(places, id_count))))


def _joined(batches: list[list[Any]]) -> list[Any]:
    return [joined(list(pieces)) for pieces in zip(*batches)]
