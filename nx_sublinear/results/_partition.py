"""A flat clustering as users get it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any, Self

import numpy as np

from ..core import NamedNodes, groups, node_index
from ..support.checks import require, stored_attributes
from ..support.process import cached_property
from ._html import ROWS_SHOWN, html_table, shown_names
from ._read_only import ReadOnlyList, ReadOnlySet

#: Format 2 may hold a clustering's ids, margins and previous ids. Format 3 adds the ids that
#: have changed, and its nodes may be ``Keys``. In format 4 they may be ``NamedNodes``, the sets
#: are stored as tuples, and communities may have digests and the weights for their summary.
_FORMAT = 4
# A partition with more nodes than the first number prints as a summary. The summary lists as many
# cluster sizes as the second number.
_MOST_PRINTED, _SIZES_PRINTED = 200, 8


class Partition(ReadOnlyList):
    """A flat clustering: a list of sets of nodes, as in ``nx.community``.

    Above 200 nodes it prints as a summary. ``list(partition)`` prints all sets.

    The list and its sets are read-only. ``[set(c) for c in partition]`` is a copy to edit.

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
        partition = cls(groups(labels, nodes, ReadOnlySet))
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
            several columns give a MultiIndex, with the levels "node_0", "node_1" and so on. If
            the nodes of an igraph or rustworkx graph have names, "node_name" holds those.
        """
        columns = {"cluster": self.labels}
        if isinstance(self.nodes, NamedNodes):
            columns["node_name"] = node_index(self.nodes.names)
        return require("pandas", "tables").DataFrame(columns, node_index(self.nodes))

    @cached_property
    def _sets_by_node(self) -> dict[Any, set[Any]]:
        return {node: cluster for cluster in self for node in cluster}

    def __repr__(self) -> str:
        sizes = sorted(map(len, self), reverse=True)
        if sum(sizes) <= _MOST_PRINTED:
            return super().__repr__()
        lines = [f"  {name:<13}{text}" for name, text in self._summary(sizes).items()]
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str:
        """Show a short table in a notebook."""
        return html_table(self._title(), self._first_rows(), len(self))

    def _title(self) -> str:
        clusters = "1 cluster" if len(self) == 1 else f"{len(self):,} clusters"
        return f"{type(self).__name__} of {sum(map(len, self)):,} nodes in {clusters}"

    def _first_rows(self) -> dict[str, Sequence[Any]]:
        sets, ids = self[:ROWS_SHOWN], getattr(self, "ids", range(len(self)))
        members = [shown_names(getattr(self, "nodes", ()), list(islice(x, 5))) for x in sets]
        return {"cluster": ids[:ROWS_SHOWN], "size": list(map(len, sets)), "some nodes": members}

    def _summary(self, sizes: list[int]) -> dict[str, str]:
        largest = ", ".join(f"{size:,}" for size in sizes[:_SIZES_PRINTED])
        return {
            "largest": largest + ", ..." * (len(sizes) > _SIZES_PRINTED),
            "median size": f"{sizes[len(sizes) // 2]:,}",
            "singletons": f"{sizes.count(1):,}",
        }

    def __reduce__(self) -> tuple[Any, ...]:
        # By default, ``copy`` would restore the attributes and then try to append the sets. Tuples
        # are quicker to store, and ``__setstate__`` makes sets of them.
        return type(self), (list(map(tuple, self)),), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        state = {"format": _FORMAT, **vars(self)}
        state.pop("_sets_by_node", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(stored_attributes(state, _FORMAT, "clustering"))
        list.__init__(self, list(map(ReadOnlySet, self)))
