"""Cells of text as ids and as weights."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ....support.checks import require
from .._arrow import arrow
from .._ids import text_buffers
from ._rows import Rows

#: The types that ids may have. They get the first one that holds them all as they are written.
ID_TYPES = "int64", "uint64", "large_string"
# How pandas, NumPy and R write a whole float. "1.000" may mean a thousand.
_WHOLE_FLOAT = r"^-?(0|[1-9]\d*)\.(0|00|0{4,})$|^-?\d(\.\d+)?[eE]\+\d+$"
_NULL = r"^(NA|N/A|#N/A|<NA>|NaN|nan|NULL|null|None|\\N)$"
# A spreadsheet shows numbers from this size on as 1.23457E+11, and saves what it shows.
_SHORTENED = 1e11


def _compute() -> Any:
    return require("pyarrow.compute", "tables")


def _matches(cells: Any, pattern: str) -> np.ndarray:
    return np.asarray(_compute().match_substring_regex(cells, pattern))


def _refuse(rows: Rows, place: int, is_bad: np.ndarray, cause: str) -> None:
    if is_bad.any():
        raise rows.error(place, int(is_bad.argmax()), cause)


def ids_as(kind: str, rows: Rows, place: int) -> Any:
    """Return a column of ids in one of ``ID_TYPES``, or None if that would change an id."""
    cells = rows.columns[place]
    offsets, text = text_buffers(cells)
    _refuse(rows, place, offsets[1:] == offsets[:-1], ", and each edge needs both of its ids")
    if kind == "large_string":
        if ord("\n") in text:
            _refuse(
                rows, place, _matches(cells, r"\n"), ": an id cannot span lines. Mend its quotes"
            )
        if ord("+") in text:
            _without_floats(rows, place)
        return cells
    if (integers := _integers(cells, kind)) is not None:
        return integers
    cells = _without_floats(rows, place)
    is_null, is_integer = _matches(cells, _NULL), _matches(cells, r"^-?\d+$")
    if is_integer.any() and (is_null | is_integer).all():
        _refuse(rows, place, is_null, ", among integers, and each edge needs both of its ids")
    return _integers(cells, kind) if is_integer.all() else None


def _integers(cells: Any, kind: str) -> np.ndarray | None:
    """Convert cells to integers, unless one is spelt as Python would not, such as "007"."""
    try:
        integers = cells.cast(kind)
    except arrow().ArrowInvalid:
        return None
    offsets, text = text_buffers(cells)
    is_plain = (text[offsets[:-1]] > ord("0")) | (np.diff(offsets) == 1)
    return np.asarray(integers) if is_plain.all() or integers.cast(cells.type) == cells else None


def _without_floats(rows: Rows, place: int) -> Any:
    """Spell the whole floats in a column of ids as integers. Raise if one has lost digits."""
    cells, compute = rows.columns[place], _compute()
    is_float = _matches(cells, _WHOLE_FLOAT)
    floats = np.asarray(compute.if_else(is_float, cells, "0").cast("float64"))
    is_rounded = abs(floats) >= np.where(_matches(cells, "E"), _SHORTENED, 2**53)
    cause = ", a float that has lost the last digits of its id. Save the ids as integers or text"
    _refuse(rows, place, is_rounded, cause)
    spelt = arrow().array(floats.astype(np.int64)).cast(cells.type)
    return compute.if_else(is_float & (floats % 1 == 0), spelt, cells)


def numbers(rows: Rows, place: int, may_be_empty: bool = False) -> Any:
    """Return a column as floats. An empty cell is an error, or with ``may_be_empty`` a null."""
    cells, compute = rows.columns[place], _compute()
    if rows.dialect.has_decimal_commas(place):
        cause = ", where other numbers have a decimal comma. Write all with a decimal point"
        _refuse(rows, place, _matches(cells, r"\."), cause)
        cells = compute.replace_substring(cells, ",", ".")
    if may_be_empty:
        cells = compute.if_else(compute.equal(cells, ""), None, cells)
    if (floats := _floats(cells)) is not None:
        return floats
    good, bad = 0, len(cells)  # Search for the shortest start of the column that fails.
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (good, middle) if _floats(cells[:middle]) is None else (middle, bad)
    raise rows.error(
        place,
        good,
        ", which is not a number. Write numbers as in 1234.5, with no separator of thousands, or "
        "pass weight=None to read no weights",
    )


def _floats(cells: Any) -> Any:
    with suppress(arrow().ArrowInvalid):
        if not _compute().any(_compute().is_nan(floats := cells.cast("float64"))).as_py():
            return floats
    return None
