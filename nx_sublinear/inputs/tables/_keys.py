"""Ids that span several columns, such as a data set and a number within it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core import Keys, node_index
from ...support.checks import as_float, require
from ._columns import factorized, numbered
from ._ids import Ids, IntegerIds, ObjectIds
from ._nodes import Nodes, nodes_of, positions_among

_DATA_SET_COLUMN = re.compile(r"(source_)?data_?set_l", re.IGNORECASE)


class KeyIds(Ids):
    """Ids that are tuples, with an entry for each column of a key.

    ``parts`` has the sorted ids of each column. The key grows by one column at a time:
    ``steps[j]`` is the sorted list of ``position so far * len(parts[j + 1]) + position in that
    part``, for each key that occurs.
    """

    def __init__(self, parts: list[Sequence[Any]], steps: list[np.ndarray]) -> None:
        self.parts, self._steps = parts, steps

    def __len__(self) -> int:
        return len(self._steps[-1])

    def codes(self, positions: Any) -> list[Any]:
        """Return the place in each of ``parts``, for a node's position or an array of them."""
        found = []
        for part, step in zip(self.parts[:0:-1], self._steps[::-1]):
            positions, code = np.divmod(step[positions], max(len(part), 1))
            found.append(code)
        return [positions, *found[::-1]]

    def _at(self, position: int) -> tuple[Any, ...]:
        return tuple(part[int(code)] for part, code in zip(self.parts, self.codes(position)))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        columns = zip(self.parts, self.codes(np.arange(len(self))))
        return zip(*(map(list(part).__getitem__, codes.tolist()) for part, codes in columns))

    def listed(self) -> list[Any]:
        return Keys(self)

    def to_pandas(self) -> Any:
        levels, codes = list(map(node_index, self.parts)), self.codes(np.arange(len(self)))
        return require("pandas", "tables").MultiIndex(levels, codes, verify_integrity=False)

    def position(self, name: Any) -> int | None:
        if not isinstance(name, tuple) or len(name) != len(self.parts):
            return None
        codes = list(map(_place_in, self.parts, name))
        if None in codes:
            return None
        found = codes[0]
        for part, step, code in zip(self.parts[1:], self._steps, codes[1:]):
            if (found := IntegerIds(step).position(found * len(part) + code)) is None:
                return None
        return found

    def positions_of(self, codes: Sequence[np.ndarray]) -> np.ndarray:
        """Invert ``codes``. A row gets -1 if it has a code of -1, or if its key is no node."""
        found = codes[0]
        for part, step, code in zip(self.parts[1:], self._steps, codes[1:]):
            keys = np.where((found < 0) | (code < 0), -1, found * len(part) + code)
            found = positions_among(IntegerIds(step), keys).astype(np.int64)
        return found


def _place_in(part: Sequence[Any], name: Any) -> Any:
    if isinstance(part, Ids):
        return part.position(name)
    number = as_float(name)  # The part is a range.
    return int(number) if 0 <= number < len(part) and number.is_integer() else None


def key_columns(source: Any, target: Any) -> list[Any]:
    """Return the columns of both ends, in turns. A list of columns makes a key."""
    sources, targets = (x if isinstance(x, list) else [x] for x in (source, target))
    if len(sources) != len(targets) or not sources:
        raise ValueError(
            f"source and target must name equally many columns, not {source!r} and {target!r}"
        )
    return [name for pair in zip(sources, targets) for name in pair]


def refuse_keys(source: Any, target: Any, where: str) -> None:
    if isinstance(source, list) or isinstance(target, list):
        raise ValueError(
            f"{where} takes one column for each end, not {source!r} and {target!r}. Join each key "
            'into one column of text first, as in table["a"].astype(str) + "/" + '
            'table["b"].astype(str)'
        )


def read_ends(names: list[Any], columns: list[Any], given: Any = None) -> Nodes:
    """Find the nodes in the ``key_columns``, and the position of each row's source and target."""
    if len(names) == 2:
        return _read_pair(names, columns, given)
    first, ends = _read_pair(names[:2], columns[:2])
    parts, steps = [first], []
    for i in range(2, len(names), 2):
        part, codes = _read_pair(names[i : i + 2], columns[i : i + 2])
        keys = [so_far.astype(np.int64) * len(part) + code for so_far, code in zip(ends, codes)]
        del ends, codes
        step, ends = _read_pair(names[:2], keys)
        parts.append(part)
        steps.append(step.values if isinstance(step, IntegerIds) else np.arange(len(step)))
    ids = KeyIds([ObjectIds(x) if isinstance(x, list) else x for x in parts], steps)
    if given is None:
        return Nodes(ids, ends)
    ordered, (places,) = nodes_of({tuple(names): list(ids)}, list(map(tuple, given)))
    return Nodes(ObjectIds(Keys(ordered)), [places[end] for end in ends])


def _read_pair(names: list[Any], columns: list[Any], given: Any = None) -> Nodes:
    one, other = map(numbered, columns, names)
    ids, positions = nodes_of({names[0]: one.values, names[1]: other.values}, given)
    return Nodes(ids, [positions[0][one.codes], positions[1][other.codes]])


def data_set_columns(names: Sequence[Any], used: Sequence[Any]) -> list[str]:
    """Return the two columns that tell the data set of each end, as Splink names them, or none.

    If one of them is ``used`` in the key, there is nothing to check.
    """
    for left in names:
        if isinstance(left, str) and _DATA_SET_COLUMN.fullmatch(left):
            pair = [left, left[:-1] + ("r" if left[-1] == "l" else "R")]
            if pair[1] in names and len(used) == 2 and not set(pair) & set(used):
                return pair
    return []


class DataSets:
    """The data set that each node was first seen in, to notice an id that occurs in two."""

    def __init__(self, names: list[Any], ends: Sequence[Any]) -> None:
        self._names, self._ends = names, ends
        self._codes: dict[Any, int] = {}
        self._of_node = np.zeros(0, np.int32)

    def check(self, nodes: Sequence[np.ndarray], columns: Sequence[Any]) -> None:
        """Check some rows, given the numbers of their two ends and their two data set columns."""
        for ends, column in zip(nodes, columns):
            rows, values = factorized(column)
            known = [self._codes.setdefault(x, len(self._codes) + 1) for x in values]
            codes, ends = np.array(known, np.int32)[rows[rows >= 0]], ends[rows >= 0]
            if (lacking := int(ends.max(initial=-1)) + 1 - len(self._of_node)) > 0:
                self._of_node = np.pad(self._of_node, (0, lacking))
            is_new = self._of_node[ends] == 0
            self._of_node[ends[is_new]] = codes[is_new]
            if (self._of_node[ends] != codes).any():
                raise shared_ids_error(self._names, self._ends)


def shared_ids_error(data_sets: Sequence[Any], ends: Sequence[Any]) -> ValueError:
    source, target = ([a, b] for a, b in zip(data_sets, ends))
    return ValueError(
        f"an id occurs under two data sets in the columns {list(data_sets)}, so different records "
        f"would become one node. Pass source={source} and target={target}, or for a store or "
        "Dask, join each of those keys into one column of text. If an id is the same record in "
        "every data set, drop those two columns"
    )
