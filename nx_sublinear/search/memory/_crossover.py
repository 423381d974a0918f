"""Combining two clusterings, by taking the better one in each region where they differ."""

from __future__ import annotations

import numpy as np

from ...core import compact, connected_components
from ._instance import Searchable


def shared_regions(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return each node's region: the smallest set that holds it and splits no cluster.

    The gain of a clustering is a sum over the regions, so each can be decided alone.
    """
    return connected_components(2 * len(one), one, other + len(one))[one]


def take_clusters(labels: np.ndarray, other: np.ndarray, is_taken: np.ndarray) -> np.ndarray:
    """``labels``, but with the clusters of ``other`` for the nodes in ``is_taken``."""
    return compact(np.where(is_taken, other + len(labels), labels))


def partition_crossover(graph: Searchable, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Take the clustering that gains more in each region, and ``other`` on a tie."""
    regions = shared_regions(one, other)
    leads = np.bincount(regions, graph.node_gains(other) - graph.node_gains(one))
    return take_clusters(one, other, leads[regions] >= 0)
