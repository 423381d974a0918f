"""Ids for new clusters, of the type that the old ones have, and never used before."""

from __future__ import annotations

import itertools
import json
import math
import re
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..core import groups
from ..inputs.tables import factorized, first_rounded, typed, values_of
from ..support.checks import is_missing, plain

_INTEGER = re.compile(r"0|-?[1-9]\d{0,99}")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def new_ids(
    old: list[Any], retired: list[Any], fresh: np.ndarray, labels: np.ndarray, nodes: Sequence[Any]
) -> tuple[list[Any], list[Any]]:
    """Make an id for each of the ``fresh`` clusters that is in neither ``old`` nor ``retired``.

    Also return the retired ids that a later update must know of.
    """
    examples = old or retired
    if (numbers := _numbers(examples)) is not None:
        largest = _largest(retired)
        start = _after([*numbers, *largest])
        types = set(map(type, examples))
        kind = next((kind for kind in (str, Decimal) if kind in types), int)
        return list(map(kind, range(start, start + len(fresh)))), largest
    taken, made = set(map(_text, (*old, *retired))), []
    candidates, is_fresh = _candidates_like(examples), np.isin(labels, fresh)
    members = np.flatnonzero(is_fresh)
    for cluster in groups(np.searchsorted(fresh, labels[members]), members.tolist()):
        names = [plain(nodes[v]) for v in sorted(cluster)]
        made.append(next(x for x in candidates(names) if _text(x) not in taken))
        taken.add(_text(made[-1]))
    return made, sorted({_text(x): x for x in retired}.values(), key=_text)


def id_examples(ids: Sequence[Any], retired: Sequence[Any] = ()) -> list[Any]:
    """Return a few ids that show ``new_ids`` their type, and the largest if they are numbers."""
    examples = ids or retired
    if (numbers := _numbers(examples)) is not None:
        last = max(_after(numbers), _after(_largest(retired))) - 1
        return [str(last) if str in set(map(type, examples)) else last]
    kinds: dict[Any, Any] = {}
    for x in examples:
        kinds.setdefault((type(x), _number(x) is None, bool(_UUID.fullmatch(_text(x)))), x)
    return list(kinds.values())


def id_attrs(ids: Sequence[Any], retired: Sequence[Any]) -> dict[str, Any]:
    """Return what a frame must carry in its ``attrs``, so that no id is used again."""
    if (numbers := _numbers(ids or retired)) is not None:
        return {"next_id": max(_after(numbers), _after(_largest(retired)))}
    # One string, since pandas copies the attrs in every step.
    return {"retired_ids": json.dumps(list(map(_text, retired)))}


def retired_in(earlier: Any, attrs: Mapping[str, Any], ids: list[Any]) -> list[Any]:
    """Return the retired ids that a saved frame shows: in its column "previous", and its attrs."""
    retired = json.loads(attrs["retired_ids"]) if isinstance(attrs.get("retired_ids"), str) else []
    if isinstance(attrs.get("next_id"), int):
        retired.append(attrs["next_id"] - 1)
    if earlier is None or first_rounded(earlier := typed(earlier)) is not None:
        return retired
    if isinstance(earlier, np.ndarray) and earlier.dtype.kind in "iuf":
        numbers = earlier[np.isfinite(earlier)]
        return [*retired, numbers.max().item()] if len(numbers) else retired
    values = values_of(earlier) if isinstance(earlier, list) else factorized(earlier)[1]
    if _numbers(ids) is not None:
        return retired + _largest(values)
    live = set(map(_text, ids))
    return retired + [x for x in values if not is_missing(x) and _text(x) not in live]


def _after(numbers: Sequence[int]) -> int:
    return max(numbers, default=-1) + 1


def _number(value: Any) -> int | None:
    """Return the floor of a number, or the integer that a string spells, or else None."""
    if isinstance(value, str):
        return int(value) if _INTEGER.fullmatch(value) else None
    is_real = isinstance(value, (Real, Decimal)) and not isinstance(value, bool)
    return math.floor(value) if is_real and value == value and abs(value) != math.inf else None


def _numbers(ids: Sequence[Any]) -> Sequence[int] | None:
    """Return the ids as integers, or None if one of them is no number."""
    if set(map(type, ids)) <= {int}:
        return ids
    numbers = list(itertools.takewhile(lambda x: x is not None, map(_number, ids)))
    return numbers if len(numbers) == len(ids) else None  # type: ignore[return-value]


def _largest(ids: Sequence[Any]) -> list[int]:
    """Return a list of the largest number among the ids, or an empty one."""
    numbers = _numbers(ids) or [x for x in map(_number, ids) if x is not None]
    return [max(numbers)] if numbers else []


def _text(value: Any) -> str:
    """Return an id as the text that a file would hold. Polars reads a UUID as 16 bytes."""
    is_uuid = isinstance(value, bytes) and len(value) == 16
    return str(uuid.UUID(bytes=value) if is_uuid else value)


def _candidates_like(examples: list[Any]) -> Callable[[list[Any]], Iterator[Any]]:
    """Return a function from a cluster's nodes to the ids that it may get, the best first."""
    example = examples[0]
    if all(_UUID.fullmatch(_text(x)) for x in examples):
        forms: dict[type, Callable[[uuid.UUID], Any]] = {str: str, bytes: lambda x: x.bytes}
        form = forms.get(type(example), lambda x: x)
        return lambda names: (
            form(uuid.uuid5(uuid.NAMESPACE_OID, f"{names!r} {i}")) for i in itertools.count()
        )
    if any(isinstance(x, str) for x in examples):
        return lambda names: _numbered(names[0])
    if all(isinstance(x, bytes) for x in examples):
        return lambda names: map(str.encode, _numbered(names[0]))
    return lambda names: itertools.chain(names[:1], ((names[0], i) for i in itertools.count(2)))


def _numbered(node: Any) -> Iterator[str]:
    return itertools.chain([str(node)], (f"{node}-{i}" for i in itertools.count(2)))
