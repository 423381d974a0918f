"""The nodes that a user asks about."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...support.checks import is_hashable
from ..access import NodeIndex
from ..tables import ids_of, only_column

_SCALARS = np.number, np.str_


def read_nodes(index: NodeIndex, nodes: Any, what: str = "nodes") -> list[Any]:
    """The source's nodes for a column or any other iterable of names, or for one name."""
    if _is_one_name(index, nodes):
        nodes = [nodes]
    nodes = only_column(nodes, what)
    is_column = hasattr(nodes, "dtype") or hasattr(nodes, "to_pylist")
    names = ids_of(nodes) if is_column else nodes
    # A database's driver would refuse NumPy's scalars, or take them for bytes.
    return [index.require(x.item() if isinstance(x, _SCALARS) else x, what) for x in names]


def _is_one_name(index: NodeIndex, name: Any) -> bool:
    """Whether this is no list of nodes. A tuple is one if its parts are nodes, or it is none."""
    if not isinstance(name, tuple):
        return isinstance(name, (str, bytes)) or not isinstance(name, Iterable)
    if not is_hashable(name) or not index.is_listable:
        return False
    return any(index.find(part) is None for part in name) and index.find(name) is not None
