"""The nodes that a user asks about."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...support.checks import is_hashable
from ..access import NodeIndex
from ..tables import ids_of, is_array, only_column

_SCALARS = np.number, np.str_


def read_nodes(index: NodeIndex, nodes: Any, what: str = "nodes") -> list[Any]:
    """Find the nodes that a column, any other iterable, or a single name stands for."""
    if _is_one_name(index, nodes):
        nodes = [nodes]
    nodes = only_column(nodes, what)
    names = ids_of(nodes) if is_array(nodes) else nodes
    # A database's driver would refuse NumPy's scalars, or take them for bytes.
    return [index.require(x.item() if isinstance(x, _SCALARS) else x, what) for x in names]


def _is_one_name(index: NodeIndex, name: Any) -> bool:
    """Whether this names one node. A tuple does so if it is a node, and some part of it is not."""
    if not isinstance(name, tuple):
        return isinstance(name, (str, bytes)) or not isinstance(name, Iterable)
    if not is_hashable(name) or not index.is_listable:
        return False
    return any(index.find(part) is None for part in name) and index.find(name) is not None
