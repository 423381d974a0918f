"""Partitions, as an array with a label for each node."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ..checks import require, stored_attributes
from ..primitives import stable_order
from ..process import cached_property
from ._node_index import node_index

#: Format 2 may hold a clustering's ids, margins and previous ids. Format 3 adds the ids that
#: have changed, and its nodes may be ``Keys``.
_FORMAT = 3
# A partition of more nodes prints as a summary, with the sizes of so many clusters.
_MOST_PRINTED, _SIZES_PRINTED = 200, 8


def compact(labels: np.ndarray) -> np.ndarray:
    """The same clustering, with the labels 0, 1, 2, ..."""
    return (np.bincount(labels) > 0).cumsum()[labels] - 1


def common_refinement(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Label the sets that both clusterings keep together, in the order of their two labels.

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


class Partition(list[set[Any]]):
    """A flat clustering: a list of sets of nodes, as in ``nx.community``.

    Above 200 nodes it prints as a summary. ``list(partition)`` prints all sets.

    Attributes
    ----------
    nodes : sequence
        All nodes, in the graph's order.
    labels : ndarray of int
        ``nodes[i]`` is in the set at place ``labels[i]``.

    See Also
    --------
    Dendrogram.communities : Gives one.
    Dendrogram.cut : Gives one.
    Clustering : A partition with its correlation clustering cost.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> clusters = nxs.single_linkage(nx.Graph([(5, 6), (7, 8)])).cut(2)
    >>> list(map(sorted, clusters))
    [[5, 6], [7, 8]]
    >>> dict(zip(clusters.nodes, clusters.labels.tolist()))
    {5: 0, 6: 0, 7: 1, 8: 1}
    """

    __module__ = "nx_sublinear"

    nodes: Sequence[Any]
    labels: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray, nodes: Sequence[Any] | None = None) -> Self:
        """Build a partition from a label for each node.

        Parameters
        ----------
        labels : ndarray of int
            The place of each node's set. Every integer from 0 to the largest must occur.
        nodes : sequence
            The nodes, in the same order.

        Returns
        -------
        Partition
            The sets, with these ``nodes`` and ``labels``.

        Raises
        ------
        TypeError
            If ``nodes`` is missing. To look up a node, use :meth:`cluster_of`.
        """
        if nodes is None:
            raise TypeError(
                "of(labels, nodes) builds a partition. For the set that holds a node, use "
                "cluster_of(node)"
            )
        partition = cls(groups(labels, nodes))
        partition.nodes, partition.labels = nodes, labels.astype(np.int64)
        return partition

    def cluster_of(self, node: Any) -> set[Any]:
        """Find the set that holds a node.

        Parameters
        ----------
        node : hashable
            A node of the graph.

        Returns
        -------
        set
            One of the sets in this list. The first call builds an index of all nodes.

        Raises
        ------
        KeyError
            If no set holds it.
        """
        if node not in self._sets_by_node:
            raise KeyError(f"the node {node!r} is in no cluster of this partition")
        return self._sets_by_node[node]

    def to_frame(self) -> Any:
        """Give a row for each node, in the order of ``nodes``. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            Indexed by node. The column "cluster" holds the place of the node's set. Keys of
            several columns give a MultiIndex, with the levels "node_0", "node_1" and so on.
        """
        index = node_index(self.nodes)
        return require("pandas", "tables").DataFrame({"cluster": self.labels}, index)

    @cached_property
    def _sets_by_node(self) -> dict[Any, set[Any]]:
        return {node: cluster for cluster in self for node in cluster}

    def __repr__(self) -> str:
        sizes = sorted(map(len, self), reverse=True)
        if sum(sizes) <= _MOST_PRINTED:
            return super().__repr__()
        clusters = f"{len(sizes):,} clusters" if len(sizes) > 1 else "1 cluster"
        lines = [f"{type(self).__name__} of {sum(sizes):,} nodes in {clusters}"]
        lines += [f"  {name:<13}{text}" for name, text in self._summary(sizes).items()]
        return "\n".join(lines)

    def _summary(self, sizes: list[int]) -> dict[str, str]:
        largest = ", ".join(f"{size:,}" for size in sizes[:_SIZES_PRINTED])
        return {
            "largest": largest + ", ..." * (len(sizes) > _SIZES_PRINTED),
            "median size": f"{sizes[len(sizes) // 2]:,}",
            "singletons": f"{sizes.count(1):,}",
        }

    def __getstate__(self) -> dict[str, Any]:
        state = {"format": _FORMAT, **vars(self)}
        state.pop("_sets_by_node", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(stored_attributes(state, _FORMAT, "clustering"))


def groups(labels: np.ndarray, nodes: Sequence[Any]) -> list[set[Any]]:
    """The nodes of each label. The labels must be compact."""
    order = stable_order(labels).tolist()
    members = order if nodes == range(len(order)) else list(map(nodes.__getitem__, order))
    limits = np.append(0, np.bincount(labels).cumsum()).tolist()
    return [set(members[start:stop]) for start, stop in pairwise(limits)]


def largest_first(labels: np.ndarray) -> np.ndarray:
    """The same partition, with its clusters numbered by falling size. It must be compact."""
    order = np.argsort(-np.bincount(labels), kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return ranks[labels]


def in_order_of_meeting(labels: np.ndarray) -> np.ndarray:
    """The same partition, with its clusters numbered in the order of their first nodes."""
    first = np.zeros(labels.max(initial=-1) + 1, np.int64)
    np.minimum.at(first, labels, np.arange(-len(labels), 0))
    return compact(first[labels] + len(labels))
