"""Pairs of nodes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ..access import NodeIndex
from ..checks import plain


def read_pairs(index: NodeIndex, pairs: Any, what: str) -> np.ndarray:
    if pairs is None:
        return np.zeros((2, 0), np.int64)
    if hasattr(pairs, "columns"):  # A table of two columns.
        pairs = np.asarray(pairs, object)
    if isinstance(pairs, np.ndarray):
        pairs = pairs.tolist()
    if isinstance(pairs, (str, bytes)) or not isinstance(pairs, Iterable):
        raise ValueError(f"{what} must be a list of pairs of nodes, not {pairs!r:.40}")
    positions = []
    for pair in pairs:
        is_listed = isinstance(pair, Iterable) and not isinstance(pair, (str, bytes))
        if len(ends := list(pair) if is_listed else []) != 2:
            raise ValueError(f"{what} must be a list of pairs of nodes, and holds {pair!r:.40}")
        for name in ends:
            if (position := index.position(name) if isinstance(name, Hashable) else None) is None:
                raise ValueError(
                    f"{what} names the node {plain(name)!r}, which is not in the graph"
                )
            positions.append(position)
    return np.array(positions, np.int64).reshape(-1, 2).T
