"""The ids of a table's nodes, in arrays. Each becomes a Python object only when asked for."""

from __future__ import annotations

import bisect
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ._arrow import arrow


class Ids(Sequence[Any]):
    """The ids of the nodes, in arrays that can be searched.

    ``order`` lists the positions by rising id. Without it, the ids themselves rise.
    """

    order: np.ndarray | None = None

    @abstractmethod
    def _at(self, position: int) -> Any: ...

    def __getitem__(self, position: Any) -> Any:
        return self._at(range(len(self))[position])

    def position(self, name: Any) -> int | None:
        order = range(len(self)) if self.order is None else self.order
        try:
            place = bisect.bisect_left(order, name, key=self._at)
        except TypeError:
            return None
        return int(order[place]) if place < len(self) and self._at(order[place]) == name else None


class IntegerIds(Ids):
    """Ids in an array of integers."""

    def __init__(self, values: np.ndarray, order: np.ndarray | None = None) -> None:
        self.values, self.order = values, order

    def __len__(self) -> int:
        return len(self.values)

    def _at(self, position: int) -> int:
        return self.values.item(position)

    def __iter__(self) -> Iterator[int]:
        return iter(self.values.tolist())


class TextIds(Ids):
    """Ids that are strings. Id i is the UTF-8 in ``text[offsets[i]:offsets[i + 1]]``."""

    def __init__(
        self, offsets: np.ndarray, text: np.ndarray, order: np.ndarray | None = None
    ) -> None:
        self.offsets, self.text, self.order = offsets, text, order

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def _at(self, position: int) -> str:
        return self.text[self.offsets[position] : self.offsets[position + 1]].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        text = self.text.tobytes()
        return (text[start:stop].decode() for start, stop in pairwise(self.offsets.tolist()))


def text_buffers(strings: Any) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and the UTF-8 of an Arrow array of large strings."""
    _, offsets, text = strings.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
    return offsets, np.frombuffer(text, np.uint8, offsets[-1])


def text_array(offsets: np.ndarray, text: np.ndarray) -> Any:
    """The inverse of ``text_buffers``."""
    pa = arrow()
    return pa.LargeStringArray.from_buffers(
        len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text)
    )
