"""The single-linkage hierarchy of a spanning forest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..core import EdgeList, Estimate, linkage_of
from ._dendrogram import Dendrogram, Thresholds


def single_linkage_tree(
    forest: EdgeList, sign: float, names: Sequence[Any], cost: Estimate, precision: Any = float
) -> Dendrogram:
    """Build the dendrogram of a forest whose edges are in merge order.

    The forest's weights are keys, and ``precision`` is the type of the user's own weights.
    """
    keys = forest.w
    linkage = linkage_of(forest._replace(w=keys - keys[:1]) if sign < 0 else forest)
    return Dendrogram(linkage, names, cost, Thresholds(sign, keys.astype(precision, copy=False)))
