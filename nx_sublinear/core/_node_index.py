"""The nodes of a result as the index of a pandas frame, in a form that files can hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..support.checks import plain, require


class Keys(list[Any]):
    """A list of nodes that are tuples because their table had a key of several columns."""

    __module__ = "nx_sublinear.core"


class NamedNodes(list[Any]):
    """A list of nodes that are indices, with the ``names`` that outlast a renumbering."""

    __module__ = "nx_sublinear.core"

    names: list[Any]


def key_names(width: int) -> list[str]:
    """Return the names of the columns for a key that has ``width`` parts."""
    return [f"node_{i}" for i in range(width)]


def node_index(nodes: Any) -> Any:
    """Return an index named "node", or a MultiIndex with the names "node_0", "node_1" and so on.

    Keys get a MultiIndex, and so do tuples of mixed types, which no one column of Parquet can hold.
    """
    pd = require("pandas", "tables")
    if hasattr(nodes, "to_pandas"):
        nodes = nodes.to_pandas()
    elif isinstance(nodes, range):  # In Parquet, a RangeIndex is metadata that only pandas reads.
        nodes = np.arange(nodes.start, nodes.stop, nodes.step)
    elif len(nodes) and (isinstance(nodes, Keys) or _are_mixed_tuples(nodes)):
        levels = [_index(part) for part in map(list, zip(*nodes))]
        nodes = pd.MultiIndex.from_arrays(levels)
    if isinstance(nodes, pd.MultiIndex):
        return nodes.set_names(key_names(nodes.nlevels))
    return _index(nodes).rename("node")


def _index(values: Any) -> Any:
    dtype = text_dtype(values) if isinstance(values, list) else None
    return require("pandas", "tables").Index(values, dtype, tupleize_cols=False)


def text_dtype(values: list[Any]) -> Any:
    """Return ``object`` if pandas' own strings cannot hold these values, and else None.

    They cannot hold a lone surrogate, which is how Python reads a file name that is not UTF-8.
    """
    try:
        "".join(filter(None, values)).encode()
    except UnicodeEncodeError:
        return object
    except TypeError:  # Not all values are strings, so pandas will not take them for text.
        pass
    return None


def _are_mixed_tuples(nodes: Sequence[Any]) -> bool:
    if not all(isinstance(node, tuple) for node in nodes) or len(set(map(len, nodes))) > 1:
        return False
    return len({type(plain(part)) for node in nodes for part in node}) > 1
