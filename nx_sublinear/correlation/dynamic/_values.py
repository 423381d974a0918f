"""Ids as SQLite values. Integers and strings stay as they are, and the others become JSON."""

from __future__ import annotations

import json
import re
import uuid
from itertools import islice, product
from typing import Any, TypeAlias

import numpy as np

from ...support.checks import is_missing, plain

Stored: TypeAlias = int | str | bytes
#: What the log has in place of an erased record's id. It loads as None.
ERASED = b"null"
_INTEGER = re.compile(r"-?[0-9]{1,40}")
_UUID = re.compile(r"[0-9a-fA-F]{8}(-?[0-9a-fA-F]{4}){3}-?[0-9a-fA-F]{12}")
_MOST_DIGITS, _MOST_TUPLES = 20, 100


def stored(value: Any, what: str = "a record's id") -> Stored:
    """Return the one value that stands for this id in the file."""
    value = _as_json(value, what)
    if isinstance(value, int) and -(2**63) <= value < 2**63:
        return value
    if isinstance(value, str) and (value.isascii() or _is_unicode(value)):
        return value
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="surrogatepass")


def stored_group(value: Any) -> Stored | float | None:
    """``stored`` for a value of ``one_per``, which may also be a float, a bool or missing."""
    if is_missing(value):
        return None
    if isinstance(value := plain(value), (bool, float)):
        return stored(int(value)) if value % 1 == 0 else value
    return stored(value, "a group in one_per")


def loaded(value: Any) -> Any:
    """The inverse of ``stored``."""
    if not isinstance(value, bytes):
        return value
    return _from_json(json.loads(value.decode(errors="surrogatepass")))


def in_other_types(value: Any, pads: bool = True) -> list[Any]:
    """List what a file or another library may have made of this id, or made it from.

    With ``pads``, an integer may also have been text with zeros in front.
    """
    value = plain(value)
    if isinstance(value, tuple):
        choices = ([part, *in_other_types(part, pads=False)] for part in value)
        return list(islice(product(*choices), 1, _MOST_TUPLES))
    if isinstance(value, int):
        return list({f"{value:0{width}}" for width in range(1, _MOST_DIGITS + 1 if pads else 2)})
    if isinstance(value, uuid.UUID):
        return [str(value), str(value).upper(), value.hex, value.bytes]
    if isinstance(value, bytes):
        as_uuid = [uuid.UUID(bytes=value)] if len(value) == 16 else []
        return [value.decode(errors="replace"), *as_uuid, *map(str, as_uuid)]
    as_uuid = [uuid.UUID(value)] if _UUID.fullmatch(value) else []
    as_integer = [int(value)] if _INTEGER.fullmatch(value) else []
    return [value.encode(errors="replace"), *as_integer, *as_uuid, *(x.bytes for x in as_uuid)]


def _as_json(value: Any, what: str) -> Any:
    if type(value) in (int, str):
        return value
    if isinstance(value, (int, np.integer)) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, tuple):
        return [_as_json(part, what) for part in value]
    if isinstance(value, uuid.UUID):
        return {"uuid": str(value)}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    raise TypeError(
        f"{what} must be an integer, a string, a UUID, bytes or a tuple of these, and "
        f"{plain(value)!r:.40} is of the type {type(value).__name__}"
    )


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_from_json, value))
    if isinstance(value, dict):
        return uuid.UUID(value["uuid"]) if "uuid" in value else bytes.fromhex(value["bytes"])
    return value


def _is_unicode(text: str) -> bool:
    """False if it holds a lone surrogate, which SQLite's text cannot."""
    return text.encode(errors="replace").decode() == text
