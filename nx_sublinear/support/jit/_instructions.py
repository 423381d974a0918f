"""Machine instructions that kernels need and Numba lacks.

These are their forms in Python. The compiled bodies are in ``_intrinsics``.
"""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

#: A Python function of two integers, as compiled code can call it.
Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


def prefetch(array: np.ndarray, row: Any) -> None:
    """Ask the processor to start loading ``array[row]``. In Python this does nothing."""


def array_at(address: int, shape: Any, dtype: Any) -> np.ndarray:
    """The C-ordered array at an address. The caller keeps that memory alive."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(address), dtype).reshape(shape)


def call_at(address: int, one: int, other: int) -> int:
    """Call the ``Callback`` at an address."""
    return int(Callback(address)(one, other))
