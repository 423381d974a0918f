"""A weight for each node."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..access import NodeIndex
from ..checks import as_float, is_missing, plain
from ._by_node import ByNode


def read_node_weights(index: NodeIndex, node_weight: Any) -> np.ndarray:
    """From a node attribute's name or values by node, in any form."""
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
