"""Parquet files as one table.

An Arrow data set lists the files. They are read one by one, since a data set takes its types from
the first file, and its scanner reads further ahead than a store's bound on memory allows.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from ...support.checks import require
from ._arrow import arrow, is_numeric, plain_type
from ._files import File, keys_in

_BATCH_ROWS, _BUFFER_BYTES = 2**15, 2**20


class _File(NamedTuple):
    """One Parquet file, and what its footer and its path tell."""

    system: Any
    path: str
    schema: Any
    rows: int
    #: The columns that stand in its path, as in ``weight=2/part-0.parquet``.
    keys: dict[str, str | None]


class ParquetFiles:
    """Files whose columns are read in the widest of their types."""

    def __init__(self, found: list[File]) -> None:
        files = [_file(*file) for file in found]
        # An empty file often has types that its writer had to guess.
        self._files = [file for file in files if file.rows] or files[:1]
        columns = ([*file.schema.names, *file.keys] for file in self._files)
        self.names = list(dict.fromkeys(name for names in columns for name in names))

    @classmethod
    def behind(cls, dataset: Any) -> ParquetFiles | None:
        """Take the files of an Arrow data set, unless it has a filter, partitions or own types."""
        with suppress(AttributeError, OSError, ValueError):
            parts = list(dataset.get_fragments())
            if parts and dataset.schema == parts[0].physical_schema:
                above = len(os.path.commonpath([os.path.dirname(part.path) for part in parts]))
                if all(part.metadata.num_rows == part.count_rows() for part in parts):
                    return cls([File(x.filesystem, x.path, keys_in(x.path[above:])) for x in parts])
        return None

    def is_numeric(self, place: int) -> bool:
        name = self.names[place]
        file = next(x for x in self._files if name in x.schema.names or name in x.keys)
        return is_numeric(_type_in(file, name) or self._key_type([name]))

    def batches(self, places: list[int], id_count: int) -> Iterator[list[Any]]:
        """Yield these columns in batches, of which the first is empty.

        The first ``id_count`` columns hold ids, of the source and the target in turns.
        """
        names = [self.names[place] for place in places]
        types = self._types(names, id_count)
        yield [arrow().nulls(0, kind) for kind in types]
        for file in self._files:
            stored = list(dict.fromkeys(name for name in names if name not in file.keys))
            with _opened(file.system, file.path) as reader:
                for batch in reader.iter_batches(_BATCH_ROWS, columns=stored, use_threads=False):
                    yield [
                        _column(file, batch, name, kind, is_id=i < id_count)
                        for i, (name, kind) in enumerate(zip(names, types))
                    ]

    def _types(self, names: list[str], id_count: int) -> list[Any]:
        types = [self._stored_type(name, is_id=i < id_count) for i, name in enumerate(names)]
        for pair in (slice(i, i + 2) for i in range(0, id_count, 2)):
            # A path holds only text, so the other end tells the type of an id.
            known = [kind for kind in types[pair] if kind is not None]
            types[pair] = [kind or self._key_type(names[pair], *known) for kind in types[pair]]
        return [kind or self._key_type([name]) for name, kind in zip(names, types)]

    def _stored_type(self, name: str, is_id: bool) -> Any:
        """Return a column's type in the files, or None if it occurs only in their paths."""
        holders = {_type_in(file, name): file for file in reversed(self._files)}
        for file in self._files:
            if name not in file.schema.names and name not in file.keys:
                other = next(x for x in self._files if name in x.schema.names or name in x.keys)
                raise ValueError(
                    f"the file {other.path!r} has the column {name!r}, and {file.path!r} does not: "
                    "add it there, or pass a list of the files that have it"
                )
        holders.pop(None, None)
        widest, first = None, None
        for kind, file in holders.items():
            wider = kind if widest is None else _wider(widest, kind, is_id)
            if wider is None:
                assert first is not None
                raise ValueError(
                    f"the column {name!r} holds {_type_in(first, name)} in the file {first.path!r} "
                    f"and {kind} in {file.path!r}: write both with one type"
                )
            widest, first = wider, first if wider == widest else file
        return widest

    def _key_type(self, names: list[str], like: Any = None) -> Any:
        """Choose a type for columns that stand in the folders' names. "007" stays text."""
        pa = arrow()
        keys = {file.keys[name] for file in self._files for name in names if name in file.keys}
        text = pa.array(list(keys), pa.large_string())
        kinds = [pa.int64(), pa.uint64()] if len(names) > 1 else [pa.float64(), pa.bool_()]
        for kind in kinds if like is None else [like, *kinds]:
            with suppress(pa.ArrowException):
                values = text.cast(kind)
                if not pa.types.is_integer(kind) or values.cast(text.type) == text:
                    return kind
        return text.type


def _type_in(file: _File, name: str) -> Any:
    if file.schema.names.count(name) > 1:
        raise ValueError(f"the file {file.path!r} has more than one column {name!r}")
    return plain_type(file.schema.field(name).type) if name in file.schema.names else None


def _wider(one: Any, other: Any, is_id: bool) -> Any:
    """Return a type that holds the values of both types, or None if there is none."""
    pa = arrow()
    both = {one, other} - {pa.null()}
    if len(both) == 1:
        return both.pop()
    if not is_id and all(is_numeric(kind) or kind == pa.bool_() for kind in both):
        return pa.float64()
    if pa.large_string() in both:  # Arrow would turn text into bytes.
        return None
    if pa.uint64() in both and any(map(pa.types.is_signed_integer, both)):
        return pa.decimal128(38)
    try:
        schemas = [pa.schema({"": kind}) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return None


def _column(file: _File, batch: Any, name: str, kind: Any, is_id: bool) -> Any:
    pa = arrow()
    try:
        if name in file.keys:
            return pa.repeat(pa.array([file.keys[name]], pa.string()).cast(kind)[0], len(batch))
        column = batch.column(name)
        return column if column.type == kind else column.cast(kind, safe=is_id)
    except pa.ArrowException as error:
        raise ValueError(
            f"the column {name!r} of the file {file.path!r} does not fit {kind}, its type in other "
            f"files: write all with one type ({error})"
        ) from None


def _file(system: Any, path: str, keys: dict[str, str | None]) -> _File:
    try:
        with _opened(system, path) as reader:
            schema, rows = reader.schema_arrow, reader.metadata.num_rows
    except arrow().ArrowInvalid as error:
        raise ValueError(
            f"{path!r} is not a whole Parquet file. For a folder that holds other files too, "
            "pass a glob such as 'folder/*.parquet' or 'folder/*.csv'"
        ) from error
    except NotImplementedError as error:
        raise ValueError(
            f"{path!r} has a column whose type Arrow cannot read, such as Polars' Int128: pass "
            f"polars.read_parquet({path!r}), which is read column by column"
        ) from error
    keys = {name: value for name, value in keys.items() if name not in schema.names}
    return _File(system, path, schema, rows, keys)


@contextmanager
def _opened(system: Any, path: str) -> Iterator[Any]:
    """Open a Parquet file so that Arrow holds only a batch, and one page of each column."""
    parquet = require("pyarrow.parquet", "tables")
    with system.open_input_file(path) as file:
        yield parquet.ParquetFile(file, pre_buffer=False, buffer_size=_BUFFER_BYTES)
