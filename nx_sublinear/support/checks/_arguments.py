"""Checks of plain arguments."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from numbers import Number, Real
from typing import Any

from ._values import as_float

_LEAST_MEMORY = 10**5
_SIZE = re.compile(r"\s*(?P<number>\d+\.?\d*)\s*(?:(?P<prefix>[kmgt])(?P<binary>i?))?b?\s*")


class TooLarge(MemoryError, ValueError):
    """The error for work that would not fit in the memory that the process may use."""


def check_fraction(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number in the open interval (0, 1), not {value!r}")
    return float(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return ``value`` as an int. Whole floats pass, since people write 1e6."""
    whole = isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or value < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def query_limit(max_queries: Any) -> float:
    return math.inf if max_queries is None else check_count("max_queries", max_queries)


def check_choice(name: str, value: Any, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def check_number(name: str, value: Any) -> float:
    """Return the argument as a float. Raise unless it is a real number other than NaN."""
    if not isinstance(value, Number) or isinstance(value, complex) or value != value:
        raise ValueError(f"{name} must be a number, not {value!r}")
    return float(value)  # type: ignore[arg-type]


def check_resolution(value: Any) -> float:
    if not 0 <= check_number("resolution", value) < math.inf:
        raise ValueError(f"resolution must be finite and not negative, not {value!r}")
    return float(value)


def check_memory_limit(limit: Any) -> int | None:
    """Return a ``memory_limit`` in bytes."""
    if (size := limit) is None:
        return None
    if isinstance(limit, str) and (found := _SIZE.fullmatch(limit.lower())):
        power = " kmgt".index(found["prefix"] or " ")
        size = float(found["number"]) * (1024 if found["binary"] else 1000) ** power
    if not _LEAST_MEMORY <= as_float(size) < math.inf:
        raise ValueError(
            f"memory_limit must be a number of bytes or a size such as '500MB', of at least "
            f"{_LEAST_MEMORY:,} bytes, not {limit!r}"
        )
    return int(size)
