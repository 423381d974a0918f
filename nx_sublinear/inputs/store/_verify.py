"""The full check of a store's arrays. It works in blocks, so that Ctrl-C is heard."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..tables import Ids

_BLOCK = 2**18


def faulty_arrays(
    manifest: dict[str, Any], arrays: dict[str, np.ndarray], ids: Sequence[Any]
) -> Iterator[str]:
    """The names of the arrays that are not as they were written.

    Version 1 has no checksums, so only values that no build writes give a change away.
    """
    if manifest["version"] != 1:
        for name, entry in manifest["arrays"].items():
            if _checksum(arrays[name]) != entry.get("crc32"):
                yield name
        return
    for name in ("indptr", "plain_indptr", "id_offsets"):
        if name in arrays and any((x[1:] < x[:-1]).any() for x in _overlapping(arrays[name])):
            yield name
    for prefix in ["", "plain_"] if "plain_indptr" in arrays else [""]:
        rows = arrays[prefix + "indptr"], arrays[prefix + "indices"]
        if not _rows_are_sorted(*rows, manifest["parallel"]):
            yield prefix + "indices"
    if isinstance(ids, Ids) and not _ids_rise(ids):
        yield "ids" if "ids" in arrays else "id_text"


def _checksum(array: np.ndarray) -> int:
    checksum = 0
    for start in range(0, len(array), _BLOCK):
        checksum = zlib.crc32(array[start : start + _BLOCK].data, checksum)
    return checksum


def _overlapping(values: Any) -> Iterator[Any]:
    """Blocks, each of which ends with the first value of the next."""
    return (values[start : start + _BLOCK + 1] for start in range(0, len(values), _BLOCK))


def _rows_are_sorted(indptr: np.ndarray, indices: np.ndarray, may_repeat: bool) -> bool:
    """Whether each row lists other nodes, in order."""
    n = len(indptr) - 1
    for places in _overlapping(range(len(indices))):
        rows = np.searchsorted(indptr, np.arange(places.start, places.stop), "right") - 1
        others = indices[places.start : places.stop]
        is_valid = (others >= 0) & (others < n) & (others != rows)
        if not is_valid.all() or (np.diff(rows * n + others) < (not may_repeat)).any():
            return False
    return True


def _ids_rise(ids: Ids) -> bool:
    """Whether the ids can be searched. Then they are also distinct."""
    try:
        return all(one < other for one, other in pairwise(map(ids.by_rank, range(len(ids)))))
    except ValueError:
        return False
