"""Tests and conversions for the single values and the columns that users pass."""

from __future__ import annotations

import math
from numbers import Number
from typing import Any

import numpy as np

_NOT_REAL = str, bytes, bytearray, complex, np.complexfloating, np.datetime64, np.timedelta64


def as_float(value: Any) -> float:
    """Convert a real number to a float. Anything else gives NaN, even the string "2.5"."""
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
    """Whether the value is a real number other than a bool, and so could be a weight."""
    return isinstance(value, Number) and not isinstance(value, (bool, complex))


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN, NaT, pandas' NA, or NumPy's masked value."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and bool(np.ma.is_masked(value) or value != value)
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True
    except ValueError:  # The value is a column, whose comparison has no single truth value.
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
            return list(getattr(values, method)())  # For a NumPy scalar, list() raises TypeError.
    return list(values)


def in_precision(value: Any, dtype: Any) -> Any:
    """Round a number or an array to ``dtype``, and return it as float64.

    NumPy rounds in the same way when it compares a Python float with an array of that type.
    """
    with np.errstate(over="ignore"):
        return np.asarray(value, float).astype(dtype).astype(float)[()]


def precision_of(values: Any) -> Any:
    """Return the type of the values if it is float32 or float16, and else ``float``."""
    dtype = getattr(values, "dtype", None)
    dtype = getattr(dtype, "numpy_dtype", dtype)
    return dtype.type if dtype in (np.dtype(np.float32), np.dtype(np.float16)) else float


def listed_weights(values: Any) -> list[Any]:
    """Like ``listed``, but float32 and float16 values keep their type.

    A threshold is later rounded to that type before it is compared with them.
    """
    return (
        listed(values)
        if precision_of(values) is float
        else list(np.ma.asarray(values).filled(np.nan))
    )
