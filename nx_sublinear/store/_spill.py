"""The first pass over a table: its chunks go to disk, and its distinct ids stay in memory."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import require
from ..tables import arrow, integers_of, numbered, text_array, text_buffers

# Integer ids below this are noted in a table of flags, and then looked up without a search.
_SMALL = 2**26


class IdColumn:
    """One column of ids. A chunk is spilled as it is, or as codes and the values they stand for."""

    def __init__(self, name: Any, folder: Path) -> None:
        self.name, self._folder = name, folder
        folder.mkdir()
        self._flags = np.zeros(_SMALL, bool)
        self._seen: list[Any] = []
        self._is_text = False
        self._chunks = self._rows = 0

    def add(self, column: Any) -> None:
        file, plain = self._folder / str(self._chunks), integers_of(column, self.name, self._rows)
        if plain is not None and plain.min() >= 0 and plain.max() < _SMALL:
            self._check_type(False)
            self._flags[plain] = True
            save(file, plain.astype(np.int32))
        else:
            codes, values = numbered(column, self.name, self._rows)
            values = storable(values, self.name)
            self._check_type(not isinstance(values, np.ndarray))
            save(file, codes, *(text_buffers(values) if self._is_text else [values]))
            self._seen.append(values)
            if sum(map(len, self._seen)) > 2 * len(self._seen[0]):
                self._seen = [self._distinct(self._seen)]
        self._chunks, self._rows = self._chunks + 1, self._rows + len(column)

    def _check_type(self, is_text: bool) -> None:
        if self._chunks and is_text != self._is_text:
            raise _unstorable(self.name, "a mix of both")
        self._is_text = is_text

    def _distinct(self, pieces: list[Any]) -> Any:
        if self._is_text:
            return arrow().chunked_array(pieces).unique()
        values = np.sort(np.concatenate(pieces))
        return values[np.append(True, values[1:] != values[:-1])[: len(values)]]

    def values(self) -> Any:
        """The distinct ids, once all chunks are in."""
        small = [] if self._is_text else [np.flatnonzero(self._flags)]
        self._seen, self._flags = [self._distinct(self._seen + small)], self._flags[:0].copy()
        return self._seen[0]

    def positions(self, of_values: np.ndarray) -> Iterator[np.ndarray]:
        """Each chunk as positions, given those of ``values``."""
        known, of_small = self._seen.pop(), np.zeros(0, np.int32)
        if not self._is_text:
            small = (known >= 0) & (known < _SMALL)
            of_small = np.zeros(known[small].max(initial=0) + 1, np.int32)
            of_small[known[small]] = of_values[small]
        for chunk in range(self._chunks):
            codes, *values = taken(self._folder / str(chunk))
            if not values:
                yield of_small[codes]
            elif self._is_text:
                text = text_array(*values)
                # Hashing the chunk's ids takes less memory than hashing all.
                places = require("pyarrow.compute", "tables").index_in(known, text)
                places = places.fill_null(len(text))
                table = np.empty(len(text) + 1, np.int32)
                table[np.asarray(places)] = of_values
                yield table[codes]
            else:
                order, table = np.argsort(values[0]), np.empty(len(values[0]), np.int32)
                table[order] = of_values[np.searchsorted(known, values[0][order])]
                yield table[codes]


def storable(values: Any, name: Any) -> Any:
    """Distinct ids as an array of int64, or an Arrow array of large strings."""
    if not isinstance(values, list):
        return values
    if all(type(x) is int and -(2**63) <= x < 2**63 for x in values):
        return np.array(values, np.int64)
    if all(isinstance(x, str) for x in values):
        return arrow().array(values, arrow().large_string())
    raise _unstorable(name, repr(next(x for x in values if not isinstance(x, str))))


def _unstorable(name: Any, example: str) -> ValueError:
    return ValueError(
        f"the ids of a store are 64-bit integers or strings, and {name!r} holds {example}: cast "
        "the ids to strings"
    )


def save(file: Path, *arrays: np.ndarray) -> None:
    """Append. Python's own writes say so if the disk is full."""
    with file.open("ab") as stream:
        for array in arrays:
            stream.write(array.dtype.str.encode() + len(array).to_bytes(8, "little"))
            stream.write(np.ascontiguousarray(array).data)


def taken(file: Path) -> list[np.ndarray]:
    """All that was saved in a file, which is then deleted."""
    arrays = []
    with file.open("rb") as stream:
        while head := stream.read(11):
            arrays.append(
                np.fromfile(stream, head[:3].decode(), int.from_bytes(head[3:], "little"))
            )
    file.unlink()
    return arrays
