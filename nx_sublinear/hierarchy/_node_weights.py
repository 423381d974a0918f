"""What each leaf counts for in the Dasgupta cost.

An edge costs its weight times the total of the leaves below the place where its ends meet. By
default each leaf counts 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..access import NodeIndex
from ..graphs import EdgeList
from ..nodedata import read_node_weights


def is_degree(node_weight: Any) -> bool:
    return isinstance(node_weight, str) and node_weight == "degree"


def leaf_weights(index: NodeIndex, node_weight: Any) -> Callable[[EdgeList], np.ndarray]:
    """A function of the graph's edges. What the user gave is checked now, before any work."""
    if node_weight is None:
        return lambda edges: np.ones(edges.n)
    if is_degree(node_weight):
        return EdgeList.strengths
    weights = read_node_weights(index, node_weight)
    return lambda edges: weights
