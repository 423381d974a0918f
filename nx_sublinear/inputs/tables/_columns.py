"""A user's column as weights, as numbered ids, or as plain values."""

from __future__ import annotations

import itertools
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...core import stable_order
from ...support.checks import as_float, is_hashable, is_missing, listed, plain
from ._arrow import arrow, chunks_of, is_arrow, plain_type
from ._typed import is_array, is_column, part_of, typed

# Integers that span at most this many values for each row are numbered without sorting.
_DENSE_SPAN = 2
_NULL = "and may hold no null: drop or fill such rows"


class Numbered(NamedTuple):
    """A column as its distinct values and a code for each row: row i holds ``values[codes[i]]``."""

    codes: np.ndarray
    #: A rising array of int64, an Arrow array of large strings, or a list.
    values: Any


def values_of(column: Any) -> list[Any]:
    """Return a column's values as Python objects. A null becomes None or NaN."""
    return listed(typed(column) if is_array(column) else column)


def holds_lists(column: Any) -> bool:
    """Whether the first value of a column is a list or an array."""
    return any(isinstance(x, (list, np.ndarray)) for x in values_of(part_of(column, 0, 1)))


def ids_of(column: Any) -> list[Any]:
    """Return a column's ids as Python objects, with whole floats as integers."""
    column = typed(column)
    return listed(_as_integers(column) if isinstance(column, np.ndarray) else column)


def hashable_ids(column: Any) -> list[Any]:
    """Like ``ids_of``, with tuples in place of the lists that Parquet has made of them."""
    ids = ids_of(column)
    has_lists = not set(map(type, ids)).isdisjoint((list, np.ndarray))
    return list(map(_tupled, ids)) if has_lists else ids


def _tupled(value: Any) -> Any:
    return tuple(map(_tupled, listed(value))) if isinstance(value, (list, np.ndarray)) else value


def rows_of(column: Any, rows: np.ndarray) -> Any:
    """Return some rows of a column that ``typed`` returned."""
    if isinstance(column, list):
        return [column[row] for row in rows.tolist()]
    return _plain(column).take(rows) if is_arrow(column) else column[rows]


def first_rounded(column: Any) -> float | None:
    """Find a float that is too large to tell one integer from the next, in a ``typed`` column."""
    if isinstance(column, list):
        column = [value for value in column if isinstance(value, float)]
    elif is_arrow(column) and not arrow().types.is_floating(column.type):
        return None
    if (values := np.asarray(column)).dtype.kind != "f":
        return None
    limit = np.float64(2 ** (np.finfo(values.dtype).nmant + 1))
    large = values[(abs(values) >= limit) & np.isfinite(values)]
    return float(large[0]) if len(large) else None


def refuse_rounded_ids(column: Any, name: Any) -> None:
    """Raise if a ``typed`` column has a float id that several integers round to."""
    if (value := first_rounded(column)) is not None:
        raise ValueError(
            f"the column {name!r} holds the id {value!r}, a float too large to tell one integer "
            "from the next. Read the ids as integers or as text, as with dtype='Int64' in pandas "
            "or ::VARCHAR in SQL. If the floats are exact, cast them, as with astype('int64')"
        )


def array_of(column: Any) -> np.ndarray:
    """Return a column as an array of numbers, or else of objects. It may share memory."""
    if not isinstance(column, (np.ndarray, list, tuple)) and is_array(column) and is_column(column):
        column = typed(column)
    if is_arrow(column):
        kind, types = plain_type(column.type), arrow().types
        if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
            with suppress(arrow().ArrowNotImplementedError):
                if not (column := column.cast(kind)).null_count:
                    return np.asarray(column)
        return np.fromiter(column.to_pylist(), object, len(column))
    if not isinstance(column, (list, tuple)):
        is_masked = isinstance(column, np.ndarray) and np.ma.is_masked(column)
        return np.asarray(column.tolist() if is_masked else column)
    kinds = set(map(type, column))
    if all(issubclass(kind, (int, float, np.number, np.bool_)) for kind in kinds):
        return np.asarray(column)
    return np.fromiter(column, object, len(column))


def weights_of(column: Any, name: Any, first_row: int = 0) -> np.ndarray:
    """Return a column as checked floats, which may share its memory. float32 stays float32."""
    values = array_of(typed(column))
    if values.dtype.kind in "biuf":
        is_single = values.dtype.kind == "f" and values.itemsize == 4
        weights = values.astype(np.float32 if is_single else float, copy=False)
    else:
        weights = np.fromiter(map(as_float, values), float, len(values))
    if np.isnan(weights).any():
        row = int(np.isnan(weights).argmax())
        cause = "which is not a number: cast the column to floats"
        cause = _NULL if is_missing(values[row]) else cause
        raise _bad_value(name, first_row + row, values[row], cause)
    return weights


def integers_of(column: Any, name: Any, first_row: int) -> np.ndarray | None:
    """Return a column as a NumPy array if it has an integer type, and else None."""
    column = typed(column)
    if is_arrow(column) and arrow().types.is_integer(column.type):
        _refuse_nulls(column, name, first_row)
        column = np.asarray(column)
    return _native(column) if isinstance(column, np.ndarray) and column.dtype.kind in "iu" else None


def numbered(column: Any, name: Any, first_row: int = 0) -> Numbered:
    """Number a column's distinct ids. ``first_row`` is where it starts in its table, for errors."""
    column = typed(column)
    if is_arrow(column):
        _refuse_nulls(column, name, first_row)
        if not arrow().types.is_integer(column.type):
            return _by_arrow(column, name, first_row)
        column = np.asarray(column)
    if isinstance(column, np.ndarray):
        refuse_rounded_ids(column, name)
        column = _as_integers(column)
        if column.dtype.kind in "iu":
            return _integers(_native(column))
        column = column.tolist()
    return _objects(column, name, first_row)


def factorized(column: Any) -> tuple[np.ndarray, list[Any]]:
    """Number a column's distinct values, and give -1 to those that are missing."""
    column = typed(column)
    if is_arrow(column) and not arrow().types.is_floating(column.type):
        is_there, column = np.asarray(column.is_valid()), column.drop_null()
    elif isinstance(column, list):
        is_there = np.array([not is_missing(value) for value in column], bool)
        column = list(itertools.compress(column, is_there.tolist()))
    else:
        column = np.asarray(column)
        is_there = column == column
        column = column[is_there]
    codes = np.full(len(is_there), -1)
    codes[is_there], values = numbered(column, None)
    return codes, listed(values)


def _native(column: np.ndarray) -> np.ndarray:
    return column.astype(column.dtype.newbyteorder("="), copy=False)


def _refuse_nulls(column: Any, name: Any, first_row: int) -> None:
    if column.null_count:
        raise _bad_value(name, first_row + int(np.asarray(column.is_null()).argmax()), None, _NULL)


def _bad_value(name: Any, row: int, value: Any, cause: str) -> ValueError:
    return ValueError(f"row {row} of the column {name!r} holds {plain(value)!r}, {cause}")


def _as_integers(values: np.ndarray) -> np.ndarray:
    """Convert whole floats to integers, since they are the same ids."""
    if values.dtype.kind != "f" or not (np.abs(values) < np.float64(2**63)).all():
        return values
    return values if (values % 1).any() else values.astype(np.int64)


def _integers(column: np.ndarray) -> Numbered:
    low, high = (int(column.min()), int(column.max())) if len(column) else (0, 0)
    if high - low <= _DENSE_SPAN * len(column) and high < 2**63:
        offsets = column.astype(np.int64) - low if low else column
        present = np.zeros(high - low + 1, bool)
        present[offsets] = True
        codes = (present.cumsum(dtype=np.int32) - 1)[offsets]
        return Numbered(codes, np.flatnonzero(present) + low)
    order, codes = stable_order(column), np.empty(len(column), np.int32)
    ordered, is_new = column.take(order), np.ones(len(column), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    values = ordered.compress(is_new)
    del ordered
    codes[order] = is_new.cumsum(dtype=np.int32) - 1
    return Numbered(codes, values.astype(np.int64) if high < 2**63 else values.tolist())


def _by_arrow(column: Any, name: Any, first_row: int) -> Numbered:
    pa = arrow()
    column = pa.chunked_array(chunks_of(column), column.type)
    if not len(column):
        return _integers(np.zeros(0, np.int64))
    if pa.types.is_dictionary(column.type):
        with suppress(ValueError):  # The values below tell in which row the fault lies.
            return _by_dictionary(column)
        return _objects(column.to_pylist(), name, first_row)
    try:
        encoded = _plain(column).dictionary_encode()
    except pa.ArrowNotImplementedError:
        return _objects(column.to_pylist(), name, first_row)
    codes = np.concatenate([np.asarray(chunk.indices) for chunk in encoded.chunks])
    values = encoded.chunks[-1].dictionary
    if pa.types.is_large_string(values.type):
        return Numbered(codes, values)
    if pa.types.is_decimal(values.type) and values.type.scale == 0:  # Wide integers.
        return Numbered(codes, list(map(int, values.to_pylist())))
    if values.type == pa.time64("ns") and len(set(values.to_pylist())) < len(values):
        raise ValueError(
            f"the column {name!r} holds times closer than Python's can be: cast it to integers"
        )
    if pa.types.is_floating(values.type):
        return numbered(np.asarray(column), name, first_row)
    return Numbered(codes, values.to_pylist())


def _by_dictionary(column: Any) -> Numbered:
    """Number a column of Arrow dictionaries.

    Each chunk has its own, which may hold repeats and unused values.
    """
    codes, values, start = [], [], 0
    for chunk in column.chunks:
        used = _integers(np.asarray(chunk.indices))
        codes.append(used.codes + start)
        values.append(_plain(chunk.dictionary).take(used.values))
        start += len(used.values)
    inner = numbered(arrow().chunked_array(values), None)
    return Numbered(inner.codes[np.concatenate(codes)], inner.values)


def _plain(column: Any) -> Any:
    kind = plain_type(column.type)
    return column if kind == column.type else column.cast(kind)


def _objects(column: list[Any], name: Any, first_row: int) -> Numbered:
    try:
        places = {value: place for place, value in enumerate(dict.fromkeys(column))}
    except TypeError:
        row = next(i for i, value in enumerate(column) if not is_hashable(value))
        cause = "which is not hashable: cast the ids to strings or tuples"
        cause = _NULL if is_missing(column[row]) else cause
        raise _bad_value(name, first_row + row, column[row], cause) from None
    codes = np.fromiter(map(places.__getitem__, column), np.int32, len(column))
    for place, value in enumerate(places):
        if is_missing(value):
            raise _bad_value(name, first_row + int((codes == place).argmax()), value, _NULL)
    values = [x.item() if isinstance(x, (np.number, np.str_)) else x for x in places]
    refuse_rounded_ids(values, name)
    return Numbered(codes, values)


def joined(pieces: list[Any]) -> Any:
    """Join the pieces of a column. If their types differ, no value is rounded."""
    pieces = [piece for piece in pieces if len(piece)] or pieces[:1]
    if len(pieces) == 1:
        return pieces[0]
    pieces = list(map(typed, pieces))
    if all(map(is_arrow, pieces)) and all(x.type == pieces[0].type for x in pieces):
        return arrow().chunked_array([c for x in pieces for c in chunks_of(x)])
    if all(isinstance(x, np.ndarray) and x.dtype == pieces[0].dtype for x in pieces):
        return np.concatenate(pieces)
    return [value for piece in pieces for value in listed(piece)]


def holds_text(column: Any) -> bool:
    """Whether a column that ``typed`` returned holds text."""
    if is_arrow(column):
        return bool(plain_type(column.type) == arrow().large_string())
    return all(isinstance(value, str) for value in column)
