"""Clusterings as arrays, with a label for each node."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from ._sort import stable_order


def compact(labels: np.ndarray) -> np.ndarray:
    """Renumber the labels as 0, 1, 2, ... with no gaps. Such labels are called *compact*."""
    return (np.bincount(labels) > 0).cumsum()[labels] - 1


def common_refinement(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Give two nodes the same label if both clusterings put them together.

    This takes half the memory of ``np.unique``, which matters in shards.
    """
    keys = one * np.int64(other.max(initial=0) + 1) + other
    order = stable_order(keys)
    keys = keys[order]
    ranks = np.zeros(len(keys), np.int64)
    ranks[1:] = keys[1:] != keys[:-1]
    keys[order] = ranks.cumsum(out=ranks)
    return keys


def labels_of_groups(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The label of each group of nodes. The nodes of one group must share their label."""
    found = np.empty(groups.max(initial=-1) + 1, np.int64)
    found[groups] = labels
    return found


def groups(labels: np.ndarray, nodes: Sequence[Any], cls: type[set[Any]] = set) -> list[set[Any]]:
    """Return the set of nodes that has each label. The labels must be compact."""
    order = stable_order(labels).tolist()
    members = iter(order) if nodes == range(len(order)) else map(nodes.__getitem__, order)
    return [cls(islice(members, size)) for size in np.bincount(labels).tolist()]


def largest_first(labels: np.ndarray) -> np.ndarray:
    """Renumber compact labels so that the largest cluster is 0, the next 1, and so on."""
    order = np.argsort(-np.bincount(labels), kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return ranks[labels]


def in_order_of_meeting(labels: np.ndarray) -> np.ndarray:
    """The same partition, with its clusters numbered in the order of their first nodes."""
    first = np.zeros(labels.max(initial=-1) + 1, np.int64)
    np.minimum.at(first, labels, np.arange(-len(labels), 0))
    return compact(first + len(labels))[labels]
