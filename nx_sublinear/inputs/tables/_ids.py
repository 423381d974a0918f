"""The ids of a table's nodes, in arrays. Each becomes a Python object only when asked for."""

from __future__ import annotations

import bisect
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...core import node_index
from ...support.checks import require
from ...support.process import cached_property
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
        try:
            rank = bisect.bisect_left(range(len(self)), name, key=self.by_rank)
        except TypeError:
            return None
        return self._position(rank) if rank < len(self) and self.by_rank(rank) == name else None

    def listed(self) -> list[Any]:
        return list(self)

    def to_pandas(self) -> Any:
        """Return the ids as an index or an array, if possible without an object for each."""
        return node_index(self.listed())

    def by_rank(self, rank: int) -> Any:
        """Return the id at this place in sorted order."""
        return self._at(self._position(rank))

    def _position(self, rank: int) -> int:
        position = rank if self.order is None else self.order.item(rank)
        if not 0 <= position < len(self):
            raise _damaged()
        return position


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

    def to_pandas(self) -> Any:
        return np.array(self.values)


class TextIds(Ids):
    """Ids that are strings. Id i is the UTF-8 in ``text[offsets[i]:offsets[i + 1]]``."""

    def __init__(
        self, offsets: np.ndarray, text: np.ndarray, order: np.ndarray | None = None
    ) -> None:
        self.offsets, self.text, self.order = offsets, text, order

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def _at(self, position: int) -> str:
        return _decoded(self.text[self.offsets[position] : self.offsets[position + 1]].tobytes())

    def __iter__(self) -> Iterator[str]:
        text = self.text.tobytes()
        return (_decoded(text[start:stop]) for start, stop in pairwise(self.offsets.tolist()))

    def to_arrow(self) -> Any:
        """Return the ids without a copy. They are checked, since Arrow trusts its offsets."""
        try:
            strings = text_array(self.offsets, self.text)
            strings.validate(full=True)
        except arrow().ArrowException:
            raise _damaged() from None
        return strings

    def to_pandas(self) -> Any:
        return _text_index(TextIds(np.array(self.offsets), np.array(self.text)).to_arrow())


class ObjectIds(Ids):
    """Ids of any other type. The first search builds a table, which serves all later calls."""

    def __init__(self, values: list[Any]) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def _at(self, position: int) -> Any:
        return self.values[position]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def listed(self) -> list[Any]:
        return type(self.values)(self.values)

    def position(self, name: Any) -> int | None:
        return self._positions.get(name)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {name: i for i, name in enumerate(self.values)}


def _text_index(strings: Any) -> Any:
    """Return a pandas index of Arrow's strings, with no object for each."""
    pd = require("pandas", "tables")
    kind = pd.Index([""]).dtype  # Before pandas 3, that is object.
    return pd.Index(pd.array(strings, "string[pyarrow]" if isinstance(kind, np.dtype) else kind))


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        raise _damaged() from None


def _damaged() -> ValueError:
    """Return the error for ids that are inconsistent, which only ids from files can be."""
    return ValueError("the ids of this store are damaged: build it again")


def text_buffers(strings: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets and the UTF-8 bytes of an Arrow array of large strings."""
    _, offsets, text = strings.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
    return offsets, np.frombuffer(text, np.uint8, offsets[-1])


def text_array(offsets: np.ndarray, text: np.ndarray) -> Any:
    """Make an Arrow array of large strings from its offsets and its UTF-8 bytes."""
    pa = arrow()
    return pa.LargeStringArray.from_buffers(
        len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text)
    )
