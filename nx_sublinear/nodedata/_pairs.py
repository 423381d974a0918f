"""Pairs of nodes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..access import NodeIndex, stranger_error
from ..checks import listed
from ..tables import as_table, computed, numbered, values_of

_NAMES_CHECKED = 32


def read_pairs(index: NodeIndex, pairs: Any, what: str) -> np.ndarray:
    """Two rows of positions, from a list of pairs, an array or a table. ``what`` is its name."""
    if pairs is None:
        return np.zeros((2, 0), np.int64)
    rows = []
    for codes, ids in _numbered_ends(pairs, what):
        if None in (positions := list(map(index.position, ids))):
            raise stranger_error(ids[positions.index(None)], what)
        rows.append(np.array(positions, np.int64)[codes])
    return np.array(rows)


def read_partners(index: NodeIndex, pairs: Any, what: str) -> dict[Any, list[tuple[int, Any]]]:
    """By name: the place of each pair that a node is in, and its other end.

    Only the first few names are looked for in the graph, which shows ids of a wrong type.
    """
    partners: dict[Any, list[tuple[int, Any]]] = {}
    if pairs is not None:
        ends = (map(ids.__getitem__, codes.tolist()) for codes, ids in _numbered_ends(pairs, what))
        for place, (one, other) in enumerate(zip(*ends)):
            partners.setdefault(one, []).append((place, other))
            partners.setdefault(other, []).append((place, one))
    for name in islice(partners, _NAMES_CHECKED):
        index.require(name, what)
    return partners


def _numbered_ends(pairs: Any, what: str) -> Iterator[tuple[np.ndarray, list[Any]]]:
    """For each of the two columns: its rows as codes, and the id of each code."""
    for name, column in _columns(computed(pairs), what):
        try:
            codes, values = numbered(column, name)
        except ValueError as error:
            raise ValueError(f"in {what}, {error}") from None
        yield codes, listed(values)


def _columns(pairs: Any, what: str) -> Iterable[tuple[Any, Any]]:
    """Both columns of ids, each with its name."""
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return enumerate(getattr(pairs, "A", pairs).T)  # The rows of an np.matrix stay 2-D.
    if (table := as_table(pairs)) is not None:
        if len(table.names) == 2:
            return zip(table.names, table.columns())
        if not {"source", "target"} <= set(table.names):
            raise ValueError(f"{what} has the columns {table.names}: select the two with the nodes")
        return zip(("source", "target"), table.columns(["source", "target"]))
    if isinstance(pairs, (str, bytes)) or not isinstance(pairs, Iterable):
        raise ValueError(f"{what} must be a list of pairs of nodes, not {pairs!r:.40}")
    ends: list[Any] = []
    for pair in values_of(pairs):
        is_listed = isinstance(pair, Iterable) and not isinstance(pair, (str, bytes))
        if len(both := list(pair) if is_listed else []) != 2:
            raise ValueError(f"{what} must be a list of pairs of nodes, and holds {pair!r:.40}")
        ends += both
    return enumerate((ends[::2], ends[1::2]))
