"""The nodes that a user asks about."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..access import NodeIndex
from ..tables import ids_of, only_column

_SCALARS = np.number, np.str_


def read_nodes(index: NodeIndex, nodes: Any) -> list[Any]:
    """The source's nodes for a column or any other iterable of names, or for one name."""
    if isinstance(nodes, (str, bytes)) or not isinstance(nodes, Iterable):
        nodes = [nodes]
    nodes = only_column(nodes, "nodes")
    is_column = hasattr(nodes, "dtype") or hasattr(nodes, "to_pylist")
    names = ids_of(nodes) if is_column else nodes
    # A database's driver would refuse NumPy's scalars, or take them for bytes.
    return [index.require(x.item() if isinstance(x, _SCALARS) else x, "nodes") for x in names]
