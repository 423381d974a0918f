"""Modularity as the gain of an instance."""

from __future__ import annotations

import math

from ...core import EdgeList
from ..memory import ClusterLimits, Instance


def modularity_instance(edges: EdgeList, limits: ClusterLimits | None = None) -> Instance:
    """Build the instance whose gain is the modularity times the total weight, plus a constant."""
    strengths = edges.strengths()
    return Instance.of(edges, strengths / math.sqrt(strengths.sum() or 1), limits)
