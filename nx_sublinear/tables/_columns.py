"""One column of a table, as weights or as numbered ids."""

from __future__ import annotations

import importlib.util
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..checks import as_float, is_hashable, is_missing, listed, plain
from ._arrow import arrow

# Integers that span at most this many values for each row are numbered without hashing.
_DENSE_SPAN = 2
# So few rows are not worth importing Arrow for.
_FEW = 10_000


class Numbered(NamedTuple):
    """A column as codes.

    Row i holds ``values[codes[i]]``. The values are distinct, and all occur.
    """

    codes: np.ndarray
    #: An array of int64, an Arrow array of large strings, or a list.
    values: Any


def weights_of(column: Any, name: Any, first_row: int = 0) -> np.ndarray:
    """Floats, of single precision if the column's are. They may share the column's memory."""
    column = _typed(column)
    if _is_arrow(column):
        _refuse_nulls(column, name, first_row)
        types = arrow().types
        is_plain = types.is_integer(column.type) or types.is_floating(column.type)
        column = np.asarray(column) if is_plain else column.to_pylist()
    if isinstance(column, np.ndarray) and column.dtype.kind in "biuf":
        weights = column.astype(np.float32 if column.dtype == np.float32 else float, copy=False)
    else:
        weights = np.fromiter(map(as_float, column), float, len(column))
    if np.isnan(weights).any():
        row = int(np.isnan(weights).argmax())
        raise _bad_value(name, first_row + row, column[row], "which is not a number")
    return weights


def integers_of(column: Any, name: Any, first_row: int) -> np.ndarray | None:
    """The column as it is, if its type is one of integers."""
    column = _typed(column)
    if _is_arrow(column) and arrow().types.is_integer(column.type):
        _refuse_nulls(column, name, first_row)
        column = np.asarray(column)
    return column if isinstance(column, np.ndarray) and column.dtype.kind in "iu" else None


def numbered(column: Any, name: Any, first_row: int = 0) -> Numbered:
    column = _typed(column)
    if _is_arrow(column):
        _refuse_nulls(column, name, first_row)
        if not arrow().types.is_integer(column.type):
            return _by_arrow(column, name, first_row)
        column = np.asarray(column)
    if isinstance(column, np.ndarray):
        column = _as_integers(column)
        if column.dtype.kind in "iu":
            return _integers(column)
        column = list(column) if column.dtype.kind in "mM" else column.tolist()
    return _objects(column, name, first_row)


def _typed(column: Any) -> Any:
    """An array of NumPy's or Arrow's if the column has one type, and else a list."""
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf" and not np.ma.is_masked(column):
        return np.asarray(column)
    if _is_arrow(column):
        return column
    # Arrow would guess at Python objects, and round or refuse them. Only text is safe.
    is_typed = dtype is not None and not (isinstance(dtype, np.dtype) and dtype.kind == "O")
    if (is_typed or len(column) > _FEW) and importlib.util.find_spec("pyarrow") is not None:
        pa = arrow()
        with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            if is_typed and hasattr(column, "__arrow_c_stream__"):
                return pa.chunked_array(column)
            if is_typed or set(map(type, column)) == {str}:
                return pa.chunked_array([pa.array(column)])
    return listed(column)


def _is_arrow(column: Any) -> bool:
    return type(column).__module__.startswith("pyarrow")


def _refuse_nulls(column: Any, name: Any, first_row: int) -> None:
    if column.null_count:
        row = int(np.asarray(column.is_null()).argmax())
        raise _bad_value(name, first_row + row, None, "and may hold no null")


def _bad_value(name: Any, row: int, value: Any, cause: str) -> ValueError:
    return ValueError(f"row {row} of the column {name!r} holds {plain(value)!r}, {cause}")


def _as_integers(values: np.ndarray) -> np.ndarray:
    """Whole floats are the same ids as integers."""
    if values.dtype.kind == "f" and (np.abs(values) < 2.0**63).all() and not (values % 1).any():
        return values.astype(np.int64)
    return values


def _integers(column: np.ndarray) -> Numbered:
    low, high = (int(column.min()), int(column.max())) if len(column) else (0, 0)
    if high - low <= _DENSE_SPAN * len(column) and high < 2**63:
        offsets = column.astype(np.int64) - low if low else column
        present = np.zeros(high - low + 1, bool)
        present[offsets] = True
        codes = (present.cumsum(dtype=np.int32) - 1)[offsets]
        return Numbered(codes, np.flatnonzero(present) + low)
    if len(column) > _FEW and importlib.util.find_spec("pyarrow") is not None:
        encoded = arrow().array(column).dictionary_encode()
        codes, values = np.asarray(encoded.indices), np.asarray(encoded.dictionary)
    else:
        values, codes = np.unique(column, return_inverse=True)
    return Numbered(codes, values.astype(np.int64) if high < 2**63 else values.tolist())


def _by_arrow(column: Any, name: Any, first_row: int) -> Numbered:
    pa = arrow()
    column = column if hasattr(column, "chunks") else pa.chunked_array([column])
    if not len(column):
        return _integers(np.zeros(0, np.int64))
    if pa.types.is_dictionary(column.type):
        pieces = [(np.asarray(chunk.indices), chunk.dictionary) for chunk in column.chunks]
        starts = np.cumsum([0, *(len(values) for _, values in pieces)])
        used = _integers(
            np.concatenate([codes + start for (codes, _), start in zip(pieces, starts)])
        )
        values = pa.concat_arrays([_as_text(values) for _, values in pieces]).take(used.values)
        inner = numbered(values, name, first_row)
        return Numbered(inner.codes[used.codes], inner.values)
    try:
        encoded = _as_text(column).dictionary_encode()
    except pa.ArrowNotImplementedError:
        return _objects(column.to_pylist(), name, first_row)
    codes = np.concatenate([np.asarray(chunk.indices) for chunk in encoded.chunks])
    values = encoded.chunks[-1].dictionary
    if pa.types.is_large_string(values.type):
        return Numbered(codes, values)
    if pa.types.is_decimal(values.type) and values.type.scale == 0:  # Wide integers.
        return Numbered(codes, list(map(int, values.to_pylist())))
    if pa.types.is_floating(values.type):
        return numbered(np.asarray(column), name, first_row)
    return Numbered(codes, values.to_pylist())


def _as_text(column: Any) -> Any:
    """One type for all that Arrow has for text."""
    pa = arrow()
    is_text = pa.types.is_string(column.type) or pa.types.is_string_view(column.type)
    return column.cast(pa.large_string()) if is_text else column


def _objects(column: list[Any], name: Any, first_row: int) -> Numbered:
    try:
        places = {value: place for place, value in enumerate(dict.fromkeys(column))}
    except TypeError:
        row = next(i for i, value in enumerate(column) if not is_hashable(value))
        raise _bad_value(name, first_row + row, column[row], "which is not hashable") from None
    codes = np.fromiter(map(places.__getitem__, column), np.int32, len(column))
    for place, value in enumerate(places):
        if is_missing(value):
            row = int((codes == place).argmax())
            raise _bad_value(name, first_row + row, value, "and may hold no null")
    return Numbered(codes, [x.item() if isinstance(x, (np.number, np.str_)) else x for x in places])
