"""Modularity as the gain of an instance."""

from __future__ import annotations

import math

import numpy as np

from ..graphs import EdgeList
from ..partitions import ClusterLimits, Instance


def modularity_instance(
    edges: EdgeList, limits: ClusterLimits | None = None, loops: np.ndarray | None = None
) -> Instance:
    """Build the instance whose gain is the modularity times the total weight, plus a constant.

    ``loops`` is each node's weight to itself, which counts twice in its degree.
    """
    strengths = edges.strengths() + (0 if loops is None else 2 * loops)
    return Instance.of(edges, strengths / math.sqrt(strengths.sum() or 1), limits)
