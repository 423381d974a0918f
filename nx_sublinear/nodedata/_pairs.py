"""Pairs of nodes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..access import NodeIndex
from ..checks import listed
from ..tables import as_table, computed, numbered, values_of


def read_pairs(index: NodeIndex, pairs: Any, what: str) -> np.ndarray:
    """Two rows of positions, from a list of pairs, an array or a table. ``what`` is its name."""
    if pairs is None:
        return np.zeros((2, 0), np.int64)
    rows = []
    for name, column in _columns(computed(pairs), what):
        try:
            codes, values = numbered(column, name)
        except ValueError as error:
            raise ValueError(f"in {what}, {error}") from None
        positions = list(map(index.position, ids := listed(values)))
        if None in positions:
            stranger = ids[positions.index(None)]
            raise ValueError(f"{what} names the node {stranger!r}, which is not in the graph")
        rows.append(np.array(positions, np.int64)[codes])
    return np.array(rows)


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
