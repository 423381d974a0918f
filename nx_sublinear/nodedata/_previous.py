"""An earlier clustering of some of the nodes, and the ids that carry over from it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..access import NodeIndex
from ..checks import plain, warn
from ..graphs import Partition
from ._by_node import ByNode, codes_of


class Previous(NamedTuple):
    """The earlier clusters, by position."""

    #: Node v had the id ``ids[codes[v]]``, or none if its code is -1.
    codes: np.ndarray
    #: Every id that was ever given: also those of nodes that have left, and retired ones.
    ids: list[Any]

    def first_nodes(self) -> np.ndarray:
        """One node of each cluster."""
        codes, firsts = np.unique(self.codes, return_index=True)
        return firsts[codes >= 0]

    def labels(self) -> np.ndarray:
        """Each node's cluster, named by its first node. A new node is alone."""
        firsts, nodes = self.first_nodes(), np.arange(len(self.codes))
        named = np.zeros(self.codes.max(initial=0) + 1, np.int64)
        named[self.codes[firsts]] = firsts
        return np.where(self.codes >= 0, named[self.codes], nodes)

    def links(self) -> np.ndarray:
        """Two rows of positions, for pairs that join each cluster."""
        labels = self.labels()
        others = np.flatnonzero(labels != np.arange(len(labels)))
        return np.array([labels[others], others])

    def carry_ids(self, labels: np.ndarray, nodes: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """The id of each cluster, and the retired ids that a later update must know of.

        The largest overlap of an old and a new cluster is served first, and then the first node.
        """
        old, count = np.flatnonzero(self.codes >= 0), labels.max(initial=-1) + 1
        keys = self.codes[old] * count + labels[old]
        keys, firsts, sizes = np.unique(keys, return_index=True, return_counts=True)
        codes, clusters = np.divmod(keys[np.lexsort((firsts, -sizes))], max(count, 1))
        ids: list[Any] = [None] * count
        unused = dict(enumerate(self.ids))
        for code, cluster in zip(codes.tolist(), clusters.tolist()):
            if ids[cluster] is None and code in unused:
                ids[cluster] = unused.pop(code)
        retired, new = list(unused.values()), [c for c in range(count) if ids[c] is None]
        if all(isinstance(x, Integral) and not isinstance(x, bool) for x in self.ids):
            for cluster, number in zip(new, itertools.count(max(self.ids, default=-1) + 1)):
                ids[cluster] = number
            return ids, sorted(retired)[-1:]
        taken, first_nodes = set(self.ids), np.unique(labels, return_index=True)[1]
        is_text = any(isinstance(x, str) for x in self.ids)
        for cluster in new:
            node = plain(nodes[first_nodes[cluster]])
            ids[cluster] = next(x for x in _ids_from(node, is_text) if x not in taken)
            taken.add(ids[cluster])
        return ids, retired


def _ids_from(node: Any, is_text: bool) -> Iterator[Any]:
    yield str(node) if is_text else node
    for i in itertools.count(2):
        yield f"{node}-{i}" if is_text else (node, i)


def read_previous(index: NodeIndex, previous: Any) -> Previous | None:
    if previous is None:
        return None
    # An igraph result has the methods of the clustering behind it.
    previous = getattr(getattr(previous, "cluster_of", None), "__self__", previous)
    retired = getattr(previous, "_retired_ids", []) if isinstance(previous, Partition) else []
    if hasattr(previous, "iloc") and previous.ndim == 2 and "cluster" in previous.columns:
        previous = previous["cluster"]  # As from to_frame.
    elif isinstance(previous, Partition):
        ids = getattr(previous, "ids", range(len(previous)))
        previous = {v: ids[place] for v, place in zip(previous.nodes, previous.labels.tolist())}
    values, known = ByNode(index, previous, "previous"), dict[Any, int]()
    codes = codes_of(values.all(allow_strangers=True), known)
    if values.given and index.n and not known:
        warn(
            f"previous has no node of the graph, so every cluster is new. It names nodes such as "
            f"{plain(next(iter(values.given)))!r}, and the graph such as {plain(index.names[0])!r}"
        )
    codes_of([*(values.given or {}).values(), *retired], known)
    # A column of integers with gaps comes back from a file as floats.
    return Previous(
        codes, [int(x) if isinstance(x, float) and x.is_integer() else x for x in known]
    )
