"""The columns that a caller asks for, and their places in a table that has no names."""

from __future__ import annotations

from collections.abc import Container
from typing import Any, NamedTuple

_DEFAULT_ENDS = ["source", "target"]


class Wanted(NamedTuple):
    """The columns that make the edges. A text file needs them to find its header."""

    #: The columns of ids, of the source and the target in turns.
    ends: list[Any] = _DEFAULT_ENDS
    #: A column, a function of the row, or None.
    weight: Any = "weight"

    @property
    def are_positions(self) -> bool:
        """Whether the ends are given as numbers, which says that there is no header."""
        return all(isinstance(end, int) for end in self.ends)

    @property
    def needs_header(self) -> bool:
        return not self.are_positions and self.ends != _DEFAULT_ENDS

    def names_by_position(self, width: int, what: str, blank: Container[int] = ()) -> list[Any]:
        """Name the columns of an array, or of a file without a header.

        A column is known by its position. By default the first two are the ends, and a single
        column after the ends is the weight. A ``blank`` one, as after a trailing separator, does
        not count.
        """
        names: list[Any] = list(range(width))
        if self.ends == _DEFAULT_ENDS:
            names[:2] = self.ends[:width]
        last_end = max((i for i, name in enumerate(names) if name in self.ends), default=1)
        others = names[last_end + 1 :]
        others = [name for name in others if name not in blank] or others
        if len(others) > 1 and self.weight == "weight":
            raise ValueError(
                f"{what} has {width} columns without names, and an edge is one row. Pass the "
                f"position of the weights, counted from 0, as in weight={others[0]}, or weight=None"
            )
        if len(others) == 1 and not isinstance(self.weight, int):
            names[others[0]] = "weight"
        return names
