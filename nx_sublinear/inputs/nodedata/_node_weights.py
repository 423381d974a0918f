"""What each leaf of a tree counts for in the Dasgupta cost. By default that is 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...support.checks import as_float, is_missing, plain
from ..access import NodeIndex
from ._by_node import ByNode


def is_degree(node_weight: Any) -> bool:
    return isinstance(node_weight, str) and node_weight == "degree"


def leaf_weights(index: NodeIndex, node_weight: Any) -> Callable[[Any], np.ndarray]:
    """Check the user's node weights now, and return a function that gives them from the edges.

    Those may be an ``EdgeList`` or shards.
    """
    if node_weight is None:
        return lambda edges: np.ones(edges.n)
    if is_degree(node_weight):
        return lambda edges: edges.strengths()
    weights = _read_node_weights(index, node_weight)
    return lambda edges: weights


def _read_node_weights(index: NodeIndex, node_weight: Any) -> np.ndarray:
    """Read node weights, given as the name of a node attribute or as values by node in any form."""
    values = ByNode(index, node_weight, "node_weight").all()
    weights = np.fromiter(map(as_float, values), float, len(values))
    if not (good := (weights >= 0) & (weights < math.inf)).all():
        v = int(good.argmin())
        found = (
            "no node_weight" if is_missing(values[v]) else f"the node_weight {plain(values[v])!r}"
        )
        raise ValueError(
            f"the node {index.names[v]!r} has {found}, and each needs a finite number that is not "
            "negative"
        )
    return weights
