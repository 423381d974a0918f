"""A user's table, by its columns.

What has ``keys``, as a dict or a pandas table does, may hold any Python objects, and is asked for
each column. Everything else is read through the Arrow interface.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

from ..checks import is_number
from ._arrow import arrow, is_numeric
from ._parquet import ParquetFiles


def is_table(G: Any) -> bool:
    """Whether ``G`` is a table of any kind. A dict has to show that by its keys."""
    refuse_dask(G)
    if isinstance(G, Mapping):
        return "source" in G and "target" in G
    cls = type(G)
    if hasattr(cls, "__arrow_c_stream__"):  # A single column has that too, and a stream no length.
        return hasattr(cls, "columns") or not hasattr(cls, "__len__")
    return hasattr(cls, "iloc") and hasattr(cls, "columns")


def has_edge_columns(G: Any) -> bool:
    """Whether ``G`` is a table of edges, and not of points. A stream is not touched."""
    if not is_table(G):
        return False
    names = G if isinstance(G, Mapping) else getattr(G, "column_names", getattr(G, "columns", None))
    return names is None or ("source" in names and "target" in names)


def refuse_dask(G: Any) -> None:
    if hasattr(type(G), "__dask_graph__") and hasattr(type(G), "columns"):
        raise TypeError(
            "a Dask DataFrame goes to the functions of dask_sublinear. If it fits in memory, "
            "its .compute() will do here"
        )


def hint_for(G: Any) -> str:
    """For the error about an object that is neither a graph nor a table, but leads to one."""
    if isinstance(G, (str, os.PathLike)):
        return ". GraphOracle.from_edges reads Parquet files, and GraphOracle.open a store"
    return ". This one is lazy: pass its .collect()" if hasattr(type(G), "collect") else ""


class Table:
    """A table of any library, as named columns. It can be read once."""

    def __init__(self, edges: Any) -> None:
        refuse_dask(edges)
        edges = _opened(edges)
        self._edges, self._stream = edges, None
        if hasattr(type(edges), "keys"):
            self.names = list(edges.keys())
        elif hasattr(type(edges), "__arrow_c_stream__"):
            readers = arrow().RecordBatchReader
            self._stream = edges if isinstance(edges, readers) else readers.from_stream(edges)
            self.names = self._stream.schema.names
        elif isinstance(edges, ParquetFiles):
            self.names = edges.names
        elif hasattr(type(edges), "scanner"):  # A data set of files.
            self.names = edges.schema.names
        else:
            raise TypeError(
                f"cannot read a {type(edges).__name__} as a table: pass a pandas, Polars or Arrow "
                f"table, a dict of columns, or anything with __arrow_c_stream__{hint_for(edges)}"
            )

    def check(self, *names: Any) -> None:
        for name in names:
            if self.names.count(name) != 1:
                fault = "more than one column" if name in self.names else "no column"
                raise ValueError(
                    f"the table has {fault} {name!r}; its columns are {self.names}. "
                    "GraphOracle.from_edges takes the names of the source, target and weight"
                )

    def numeric(self, *but: Any) -> list[Any]:
        """The names of the other columns that hold numbers."""
        names = [name for name in self.names if name not in but and self.names.count(name) == 1]
        if hasattr(type(self._edges), "keys"):
            firsts = (next(iter(self._edges[name]), None) for name in names)
            return [name for name, first in zip(names, firsts) if is_number(first)]
        if isinstance(self._edges, ParquetFiles):
            return list(filter(self._edges.is_numeric, names))
        schema = (self._stream or self._edges).schema
        return [name for name in names if is_numeric(schema.field(name).type)]

    def batches(self, names: list[Any]) -> Iterator[list[Any]]:
        """These columns, of which the first two hold ids, in at least one batch."""
        if isinstance(self._edges, ParquetFiles):
            yield from self._edges.batches(names)
            return
        if hasattr(type(self._edges), "keys"):
            columns = [self._edges[name] for name in names]
            if len({len(column) for column in columns}) > 1:
                lengths = {name: len(column) for name, column in zip(names, columns)}
                raise ValueError(f"the columns differ in length: {lengths}")
            yield columns
            return
        stream = self._stream
        if stream is None:  # Reading far ahead would take more memory than a store's build may.
            ahead = {"batch_readahead": 1, "fragment_readahead": 1}
            stream = self._edges.scanner(list(dict.fromkeys(names)), **ahead).to_reader()
        yield [arrow().nulls(0, stream.schema.field(name).type) for name in names]
        for batch in stream:
            yield [batch.column(name) for name in names]

    def chunks(self, names: list[Any], rows: int) -> Iterator[list[Any]]:
        """These columns, about so many rows at a time."""
        pieces: list[list[Any]] = []
        for batch in self.batches(names):
            for start in range(0, len(batch[0]), rows):
                pieces.append([getattr(x, "iloc", x)[start : start + rows] for x in batch])
                if sum(len(piece[0]) for piece in pieces) > rows // 2:
                    yield self._joined(pieces)
                    pieces = []
        if pieces:
            yield self._joined(pieces)

    def _joined(self, batches: list[list[Any]]) -> list[Any]:
        if hasattr(type(self._edges), "keys"):
            return batches[0]
        return [arrow().chunked_array(chunks) for chunks in zip(*batches)]

    def columns(self, names: list[Any]) -> list[Any]:
        return self._joined(list(self.batches(names)))


def _opened(edges: Any) -> Any:
    """Paths become files, and batches become a stream."""
    paths = edges if isinstance(edges, (list, tuple)) and edges else [edges]
    if all(isinstance(path, (str, os.PathLike)) for path in paths):
        return ParquetFiles.at(edges)
    if hasattr(type(edges), "get_fragments"):
        return ParquetFiles.behind(edges) or edges
    if isinstance(edges, (list, tuple, Iterator)) and not hasattr(edges, "__arrow_c_stream__"):
        rest = iter(edges)
        if hasattr(first := next(rest, None), "schema"):
            return arrow().RecordBatchReader.from_batches(first.schema, chain([first], rest))  # type: ignore[union-attr]
    return edges


def table_like(cls: type, columns: dict[Any, Any]) -> Any:
    """A table of this class, or an Arrow table if the class is a query or a stream."""
    with suppress(TypeError):
        if hasattr(cls, "__len__"):
            return getattr(cls, "from_pydict", cls)(columns)
    return arrow().table(columns)
