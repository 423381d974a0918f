"""The door for one column: any library's column becomes one of three forms.

Those are a NumPy array of numbers, an Arrow array, or a list. No value is changed on the way, and
no form but the second needs Arrow.
"""

from __future__ import annotations

from collections.abc import Sized
from contextlib import suppress
from typing import Any, Protocol, runtime_checkable

import narwhals.stable.v2 as nw
import numpy as np
from narwhals import dependencies

from ...support.checks import listed
from ._arrow import arrow, chunks_of, has_arrow, is_arrow, plain_type

#: Up to this many rows, importing Arrow takes longer than it saves.
FEW_ROWS = 10_000
# Polars would hand Arrow the addresses of its objects, and Arrow has no integers of 128 bits.
_NOT_FOR_ARROW = nw.Object, nw.Int128, nw.UInt128
# DuckDB's names for its integers of 128 bits, and of any size.
_HUGEINT, _BIGNUM = ("hugeint", "uhugeint"), ("bignum", "varint")


@runtime_checkable
class _ArrayLike(Protocol):
    def __array__(self) -> np.ndarray: ...


def has_index(values: Any) -> bool:
    """Whether this is a Series or a DataFrame of pandas."""
    is_series = dependencies.is_pandas_like_series(values)
    return is_series or dependencies.is_pandas_like_dataframe(values)


def is_column(values: Any) -> bool:
    """Whether this is a sequence of one dimension, of Python or of any library."""
    is_sequence = isinstance(values, Sized) and not isinstance(values, (str, bytes, dict, set))
    return is_sequence and len(getattr(values, "shape", [0])) == 1


def is_array(values: Any) -> bool:
    """Whether this is a library's array or column, and not one of Python's own collections."""
    return issubclass(type(values), _ArrayLike) and not isinstance(values, np.generic)


def part_of(column: Any, start: int, stop: int) -> Any:
    """Return some rows of a column, without converting the others."""
    return (column.iloc if has_index(column) else column)[start:stop]


def typed(column: Any, few: int = FEW_ROWS) -> Any:
    """Return a NumPy array of numbers, an Arrow array, or a list.

    Python's strings go to Arrow only if there are more than ``few``.
    """
    if is_arrow(column):
        return _from_arrow(column)
    if isinstance(column, np.ndarray):
        return _from_numpy(column, few)
    if not is_array(column):
        return _from_objects(listed(column), few)
    pd = dependencies.get_pandas()
    if pd and isinstance(column, (pd.Series, pd.Index, pd.api.extensions.ExtensionArray)):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind not in "mM":
            return _from_numpy(np.asarray(column), few)
        is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
        if is_categorical and _is_mixed(column.dtype.categories):  # Arrow would guess one type.
            return listed(column)
        column = pd.Series(column, copy=False)
    if dependencies.is_into_series(column):
        return _from_series(nw.from_native(column, series_only=True))
    return _from_numpy(np.asarray(column), few)


def _is_mixed(categories: Any) -> bool:
    return categories.dtype == object and not _is_text(categories)


def _is_text(values: Any) -> bool:
    return set(map(type, values)) <= {str}


def _from_series(series: nw.Series[Any]) -> Any:
    if series.dtype in _NOT_FOR_ARROW:
        return series.to_list()
    if has_arrow():
        with suppress(arrow().ArrowException, TypeError, ValueError):
            return _from_arrow(arrow().chunked_array(series))
    is_number = series.dtype.is_integer() or series.dtype.is_float()
    return series.to_numpy() if is_number and not series.null_count() else series.to_list()


def _from_numpy(column: np.ndarray, few: int) -> Any:
    if np.ma.is_masked(column):
        return column.tolist()
    column = np.asarray(column)
    if column.dtype.kind in "biuf" and column.ndim == 1:
        return column
    if column.dtype.kind in "UmM" and not _has_inner_zero(column) and has_arrow():
        with suppress(arrow().ArrowException):
            return arrow().array(column)
    # tolist would make integers of nanoseconds.
    return list(column) if column.dtype.kind in "mM" else _from_objects(column.tolist(), few)


def _has_inner_zero(column: np.ndarray) -> bool:
    """Whether a string holds a zero character, at which Arrow would end it."""
    if column.dtype.kind != "U":
        return False
    letters = np.count_nonzero(np.ascontiguousarray(column).view(np.uint32))
    return bool(letters != np.strings.str_len(column).sum())


def _from_objects(values: list[Any], few: int) -> Any:
    if len(values) > few and _is_text(values) and has_arrow():
        with suppress(UnicodeError):  # A lone surrogate has no UTF-8.
            return arrow().array(values, arrow().large_string())
    return values


def _from_arrow(column: Any) -> Any:
    """Keep an Arrow array, unless its type is a wrapper whose values Arrow does not know."""
    pa, kind = arrow(), plain_type(column.type)
    if isinstance(kind, pa.OpaqueType) and kind.type_name in _HUGEINT + _BIGNUM:
        return [x and _duckdb_integer(x, kind.type_name) for x in column.to_pylist()]
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name.startswith("pandas."):
        is_coded = pa.types.is_dictionary(column.type)
        parts = (x.dictionary.take(x.indices) if is_coded else x for x in chunks_of(column))
        return [value for part in parts for value in part.to_pandas()]
    return column


def _duckdb_integer(data: bytes, name: str) -> int:
    """Decode one of DuckDB's wide integers, which it hands to Arrow as bytes."""
    if name in _HUGEINT:
        return int.from_bytes(data, "little", signed=name == "hugeint")
    # A BIGNUM has a header of three bytes. If it is negative, all its bits are inverted.
    value = int.from_bytes(data[3:], "big")
    return value if data[0] & 0x80 else value + 1 - 256 ** (len(data) - 3)
