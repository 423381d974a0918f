"""Single values, as users have them."""

from __future__ import annotations

import math
from numbers import Number
from typing import Any

import numpy as np

_NOT_REAL = str, bytes, bytearray, complex, np.complexfloating, np.datetime64, np.timedelta64


def as_float(value: Any) -> float:
    """A real number's float value, and NaN for anything else, numerals in strings included."""
    if isinstance(value, _NOT_REAL) or (isinstance(value, np.ndarray) and np.ma.is_masked(value)):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def plain(value: Any) -> Any:
    """Strip the NumPy type from a scalar, for messages."""
    return value.item() if isinstance(value, np.generic) else value


def is_number(value: Any) -> bool:
    """Whether a user may have meant this for a weight."""
    return isinstance(value, Number) and not isinstance(value, (bool, complex))


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN, NaT, pandas' NA, or NumPy's masked value."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and bool(np.ma.is_masked(value) or value != value)
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True
    except ValueError:  # A column.
        return False


def is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def listed(values: Any) -> list[Any]:
    """A new list of Python's own objects, from an array or a column of any library."""
    for method in ("tolist", "to_pylist"):
        if hasattr(values, method):
            return list(getattr(values, method)())  # This refuses a NumPy scalar.
    return list(values)


def in_precision(value: Any, dtype: Any) -> Any:
    """A number or an array, rounded as NumPy rounds a float to compare it with a ``dtype``."""
    with np.errstate(over="ignore"):
        return np.asarray(value, float).astype(dtype).astype(float)[()]


def precision_of(values: Any) -> Any:
    """The type of an array or a NumPy scalar if it is a narrow float, and else ``float``."""
    dtype = getattr(values, "dtype", None)
    dtype = getattr(dtype, "numpy_dtype", dtype)
    return dtype.type if dtype in (np.dtype(np.float32), np.dtype(np.float16)) else float


def listed_weights(values: Any) -> list[Any]:
    """``listed``, but narrow floats keep their type, which says how to compare a threshold."""
    return (
        listed(values)
        if precision_of(values) is float
        else list(np.ma.asarray(values).filled(np.nan))
    )
