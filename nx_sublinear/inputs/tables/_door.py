"""The door for tables: it tells which library an object comes from, and picks its reader."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any, Protocol, runtime_checkable

import narwhals.stable.v2 as nw
import numpy as np
from narwhals import dependencies

from ...support.checks import require
from ._files import files_at, is_path
from ._forms import Columns, Dataset, Form, Pieces, Stream
from ._parquet import ParquetFiles
from ._wanted import Wanted
from .text import TextFiles


@runtime_checkable
class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


@runtime_checkable
class _ArrowDataset(Protocol):
    def scanner(self) -> Any: ...


@runtime_checkable
class _DaskCollection(Protocol):
    def __dask_graph__(self) -> Any: ...


@runtime_checkable
class _Cursor(Protocol):
    def fetchall(self) -> Any: ...


def form_of(table: Any, wanted: Wanted) -> Form | None:
    """Return the reader for this kind of table, or None if it is no table."""
    if is_path(table):
        return _files(table, wanted)
    if isinstance(table, Mapping):
        return Columns(list(table), list(table.values()))
    if isinstance(table, np.ndarray):
        return _array(table, wanted)
    if (frame := _frame(table)) is not None:
        return frame
    if dependencies.is_duckdb_relation(table):
        return Stream(table, [i for i, kind in enumerate(table.types) if str(kind) == "UHUGEINT"])
    if _is_stream(table):
        return Stream(table)
    if issubclass(type(table), _ArrowDataset):
        return ParquetFiles.behind(table) or Dataset(table)
    if isinstance(table, (list, tuple, Iterator)):
        if is_path(first := next(rest := iter(table), None)):
            return _files([first, *rest], wanted)
        if (form := _piece(first, wanted)) is not None:
            return Pieces(form, (_piece(piece, wanted) for piece in rest))
    return None


def _piece(table: Any, wanted: Wanted) -> Form | None:
    """Return the reader of one table among several. A list or an array there may be a row."""
    is_other = is_path(table) or isinstance(table, (list, tuple, np.ndarray))
    return None if is_other else form_of(table, wanted)


def _files(paths: Any, wanted: Wanted) -> Form:
    files = files_at(paths)
    if any(os.path.basename(file.path) == "store.json" for file in files):
        raise ValueError(f"{paths!r:.200} holds a store, which GraphOracle.open reads")
    if any(file.is_parquet() for file in files):
        return ParquetFiles(files)
    return TextFiles(files, wanted)


def _array(array: np.ndarray, wanted: Wanted) -> Form | None:
    if array.dtype.names:
        return Columns(array.dtype.names, [array[name] for name in array.dtype.names])
    if array.ndim != 2:
        return None
    if array.shape[1] > max(len(array), 3) and not wanted.are_positions:
        raise ValueError(
            f"an array of edges has a row for each, and this one has the shape {array.shape}. If "
            "each column is an edge, pass array.T"
        )
    columns = np.asarray(array).T if isinstance(array, np.matrix) else array.T
    return Columns(wanted.names_by_position(len(columns), "the array"), list(columns))


def _frame(table: Any) -> Form | None:
    """Return the reader of a data frame, or of a pandas Series on pairs of nodes."""
    if is_series_on_pairs(table):
        columns = [table.index.get_level_values(0), table.index.get_level_values(1), table]
        named = dict(zip(("source", "target", "weight"), columns))
        named |= {column.name: column for column in columns if column.name is not None}
        return Columns(list(named), list(named.values()))
    # These two may repeat a name, as after a join, which Narwhals refuses.
    if dependencies.is_pandas_like_dataframe(table):
        return Columns(table.columns, [column for _, column in table.items()])
    if _is_arrow_table(table):
        return Columns(table.column_names, table.columns)
    if dependencies.is_into_dataframe(table):
        frame = nw.from_native(table, eager_only=True)
        return Columns(frame.columns, [column.to_native() for column in frame.iter_columns()])
    return None


def is_series_on_pairs(table: Any) -> bool:
    return dependencies.is_pandas_like_series(table) and table.index.nlevels == 2


def _is_arrow_table(table: Any) -> bool:
    pa = dependencies.get_pyarrow()
    return pa is not None and isinstance(table, (pa.Table, pa.RecordBatch))


def _is_stream(table: Any) -> bool:
    """Whether this has Arrow's stream interface, and is no single column."""
    return issubclass(type(table), _ArrowStream) and not dependencies.is_into_series(table)


def is_table(G: Any) -> bool:
    """Whether ``G`` is a table of any library. A dict has to show that by its keys."""
    if type(G) in (list, tuple):  # Asking each library would take a tenth of a local query.
        return False
    refuse_dask(G)
    if isinstance(G, Mapping):
        return "source" in G and "target" in G
    return is_series_on_pairs(G) or dependencies.is_into_dataframe(G) or _is_stream(G)


def has_edge_columns(G: Any) -> bool:
    """Whether ``G`` is a table of edges, and not of points. A stream is not touched."""
    if not is_table(G) or is_series_on_pairs(G):
        return False
    if dependencies.is_duckdb_relation(G):
        return {"source", "target"} <= set(G.columns)
    return (frame := _frame(G)) is None or {"source", "target"} <= set(frame.names)


def is_lazy(table: Any) -> bool:
    return dependencies.is_polars_lazyframe(table)


def refuse_dask(G: Any) -> None:
    if dependencies.is_dask_dataframe(G):
        raise TypeError(
            "a Dask DataFrame goes to the functions of dask_sublinear. If it fits in memory, "
            "its .compute() will do here"
        )


def computed(values: Any) -> Any:
    """Compute a Dask collection. Values by node and pairs of nodes have to fit in memory."""
    return values.compute() if issubclass(type(values), _DaskCollection) else values


def fetched(cursor: Any) -> tuple[list[str], list[Any]] | None:
    """Return the names and the rows of a database cursor, or None for any other object."""
    if not issubclass(type(cursor), _Cursor) or not getattr(cursor, "description", None):
        return None
    return [column[0] for column in cursor.description], cursor.fetchall()


def loaded(values: Any, what: str) -> Any:
    """Read a ``Path`` to values by node as an Arrow table. Any other object stays as it is."""
    if not isinstance(values, os.PathLike):
        return values
    if not all(file.is_parquet() for file in files_at(values)):
        raise ValueError(
            f"{what} is a path, which has to lead to Parquet. For a CSV file, pass "
            'pandas.read_csv(path, dtype={"node": str}, keep_default_na=False, '
            'na_values={"cluster": ""})'
        )
    return require("pyarrow.parquet", "tables").read_table(values)


def saved_attrs(table: Any) -> Mapping[str, Any]:
    """Return the ``attrs`` that pandas has put into the metadata of an Arrow table, if any."""
    pa = dependencies.get_pyarrow()
    has_schema = _is_arrow_table(table) or (pa and isinstance(table, pa.RecordBatchReader))
    metadata = (has_schema and table.schema.metadata) or {}
    if b"PANDAS_ATTRS" in metadata:
        return json.loads(metadata[b"PANDAS_ATTRS"])
    return json.loads(metadata.get(b"pandas", "{}")).get("attributes", {})
