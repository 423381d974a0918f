"""The single-linkage hierarchy of a spanning forest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import EdgeList, Estimate, merges_of
from ._dendrogram import Dendrogram, Thresholds


def single_linkage_tree(
    forest: EdgeList, sign: float, names: Sequence[Any], cost: Estimate, precision: Any = float
) -> Dendrogram:
    """Build the dendrogram of a forest whose edges are in merge order.

    The forest's weights are keys, and ``precision`` is the type of the user's own weights.
    """
    (merges, sizes), keys = merges_of(forest), forest.w
    linkage = np.empty((len(merges), 4))
    linkage[:, 0], linkage[:, 1] = np.minimum(*merges.T), np.maximum(*merges.T)
    linkage[: len(keys), 2] = keys - keys[:1] if sign < 0 else keys
    linkage[len(keys) :, 2], linkage[:, 3] = np.inf, sizes
    return Dendrogram(linkage, names, cost, Thresholds(sign, keys.astype(precision, copy=False)))
