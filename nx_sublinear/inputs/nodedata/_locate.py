"""Finding the nodes that a column of ids names, although a file may have changed their type.

CSV turns the UUID of a node into text, and the text "007" into the number 7. The first can be
undone, so that id still names its node. The second cannot, since "7" gives the same number, so it
is an error.
"""

from __future__ import annotations

import ast
import datetime
import re
import unicodedata
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from ...support.checks import is_missing, plain, warn
from ..access import NodeIndex
from ..tables import (
    IntegerIds,
    KeyIds,
    TextIds,
    first_rounded,
    hashable_ids,
    positions_of_column,
    rows_of,
    typed,
)

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,4})?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# What readers of CSV take for a missing value, in lower case.
_NULLS = {"", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "none", "null"}


def locate(index: NodeIndex, keys: Sequence[Any], what: str, converts: bool = True) -> np.ndarray:
    """Return the position of the node that each row names, or -1 if it is not in the graph.

    ``keys`` is one column of ids, or one for each part of a key. Without ``converts``, an id of
    another type than its node is always an error, unless no id at all names a node.
    """
    names = index.names
    if isinstance(names, KeyIds) and len(names.parts) == len(keys):
        parts = zip(names.parts, keys)
        return names.positions_of([_positions(part, ids, what, converts) for part, ids in parts])
    return _positions(names, keys[0] if len(keys) == 1 else ids_in(keys), what, converts)


def ids_in(keys: Sequence[Any]) -> list[Any]:
    """Return the id in each row. That of several columns is a tuple."""
    return hashable_ids(keys[0]) if len(keys) == 1 else list(zip(*map(hashable_ids, keys)))


def type_of(value: Any) -> Any:
    """Return the type of an id, or for a tuple the types of its parts."""
    if isinstance(value, tuple):
        return tuple(map(type_of, value))
    return type(None) if is_missing(value) else type(plain(value))


def type_error(what: str, given: Any, name: Any) -> ValueError:
    advice = "Give both one type"
    if _loses_text(given, name):
        advice = (
            "A CSV file keeps no types, so read its columns of ids as text, as in "
            'pandas.read_csv(path, dtype={"node": str, "node_name": str, "source": str, '
            '"target": str}, keep_default_na=False, na_values={"cluster": ""})'
        )
    elif isinstance(given, float):
        advice = "Floats round their ids: read that column as integers or as text"
    return ValueError(
        f"{what} has the id {plain(given)!r} where the graph has a node such as {plain(name)!r}, "
        f"so the ids have changed on the way. {advice}"
    )


def _positions(names: Sequence[Any], column: Any, what: str, converts: bool) -> np.ndarray:
    column = typed(column)
    has_integers = len(names) > 0 and isinstance(plain(names[0]), int)
    if has_integers and (rounded := first_rounded(column)) is not None:
        raise type_error(what, rounded, names[0])
    found = np.array(positions_of_column(names, column), np.int64)
    strangers = np.flatnonzero(found < 0)
    if not len(strangers) or not (converts or len(strangers) < len(found)):
        return found
    is_free = np.ones(len(names) + 1, bool)
    is_free[found] = False
    ids, free = hashable_ids(rows_of(column, strangers)), np.flatnonzero(is_free[:-1]).tolist()
    has_one_type = isinstance(names, (range, IntegerIds, TextIds))
    types = _types(ids) | _types(names[i] for i in (free[:1] if has_one_type else free))
    if str in types:
        _warn_of_near_misses(ids, (names[i] for i in free), what)
    if len(types) == 1 and float not in types:
        return found
    twins: dict[Any, list[int]] = {}
    for position in free:
        twins.setdefault(_spelling(names[position]), []).append(position)
    for row, given in zip(strangers.tolist(), ids):
        candidates = twins.get(_spelling(given), ())
        for position in candidates:
            name = names[position]
            is_alike = len({type_of(given), type_of(name)}) == 1
            if is_alike and not isinstance(name, float):  # "7" and "007" are two ids.
                continue
            if is_alike or _loses_text(given, name) or len(candidates) > 1 or not converts:
                raise type_error(what, given, name)
            found[row] = position
    return found


def _warn_of_near_misses(ids: list[Any], free: Iterable[Any], what: str) -> None:
    """Warn if an id names no node only because it is padded, or its accents are decomposed."""
    texts = (x for x in ids if isinstance(x, str))
    tidied = {y: x for x in texts if (y := unicodedata.normalize("NFC", x.strip())) != x}
    for name in free if tidied else ():
        if name in tidied:
            warn(
                f"{what} has the id {tidied[name]!a}, which is not the node {name!a}. If they are "
                "the same, strip and normalise the ids"
            )
            return


def _types(values: Iterable[Any]) -> set[Any]:
    values = list(values)
    types = set(map(type, values))
    return types if types <= {int, str} else set(map(type_of, values))


def _loses_text(given: Any, name: Any) -> bool:
    """Whether the node is or holds text, and the id that was given has another type there."""
    if isinstance(name, tuple) and isinstance(given, tuple):
        return any(map(_loses_text, given, name))
    return isinstance(name, str) and not isinstance(given, str)


def _spelling(value: Any) -> Any:
    """Return a value that is the same for an id and for whatever a file makes of it."""
    if isinstance(value, tuple):
        return tuple(map(_spelling, value))
    if isinstance(value, bytes) and len(value) == 16:
        value = uuid.UUID(bytes=value)
    text = "" if is_missing(value) else str(value).strip()
    if text.startswith(("(", "b'")) and isinstance(value, str):
        with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
            return _spelling(ast.literal_eval(text))
    if _DATE.match(text):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    if _NUMBER.fullmatch(text := text.lower()):
        number = Decimal(text)
        # A parser may be off in the last bit of a float.
        return number if number == number.to_integral_value() else f"{float(number):.13g}"
    return {"true": 1, "false": 0}.get(text, None if text in _NULLS else text)
