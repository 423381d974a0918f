"""Partitions, as an array with a label for each node."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


def compact(labels: np.ndarray) -> np.ndarray:
    """The same clustering, with the labels 0, 1, 2, ..."""
    return (np.bincount(labels) > 0).cumsum()[labels] - 1


def groups(labels: np.ndarray, nodes: Sequence[Any]) -> list[set[Any]]:
    """The nodes of each label. The labels must be compact."""
    found: list[set[Any]] = [set() for _ in range(labels.max(initial=-1) + 1)]
    for v, label in zip(nodes, labels.tolist()):
        found[label].add(v)
    return found


def in_order_of_meeting(labels: np.ndarray) -> np.ndarray:
    """The same partition, with its clusters numbered in the order of their first nodes."""
    first = np.zeros(labels.max(initial=-1) + 1, np.int64)
    np.minimum.at(first, labels, np.arange(-len(labels), 0))
    return compact(first[labels] + len(labels))
