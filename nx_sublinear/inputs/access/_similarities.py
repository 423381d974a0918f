"""Graphs whose weights are similarities, which must not be negative."""

from __future__ import annotations

import numpy as np

from ...core import EdgeList
from ..sources import WeightRule
from ._reader import Reader

SIMILARITIES = WeightRule(
    low=0.0, reason="but the weights of a hierarchy must not be negative", repeats="sum"
)


def read_whole_graph(reader: Reader) -> EdgeList:
    """All edges of positive weight, with parallel ones added up."""
    edges = reader.edges().merged(np.add)
    return edges.where(edges.w > 0)
